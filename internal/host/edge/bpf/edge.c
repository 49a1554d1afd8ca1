// The host edge's programs, as one object. docs/design/edge.md has the picture.

#include "arrive.h"
#include "leave.h"

// The kernel keeps some helpers for GPL programs, and these use none of them.
char licence[] SEC("license") = "Apache-2.0";
