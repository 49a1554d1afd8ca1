package reroll

import (
	"fmt"
	"strings"
	"testing"
)

// words spells out a statement n times. Its first verb counts from 0, and its second from ahead.
func words(format string, n, ahead int) string {
	var code strings.Builder
	for i := range n {
		fmt.Fprintf(&code, "    "+format+"\n", i, i+ahead)
	}
	return code.String()
}

func TestRunsAreRolled(t *testing.T) {
	const masked = "BN_COMPUTE(%d, %d, (s->a[0U + i]), ((s->b[0U + i] & s->m[2U])))\n"
	for _, c := range []struct{ code, want string }{
		{words("s->a[%dU] = s->ram\n   [s->at][%#xU];", 4, 9), "BN_COPY(0, 4, (s->a[0U + i]), (s->ram[s->at][9U + i]))\n"},
		{words("s->a[%dU] = ( s->b[%dU] \n & s->m[2U]);", 13, 0), fmt.Sprintf(masked+masked+masked, 0, 8, 8, 4, 12, 1)},
		{words("s->a[%dU] = s->a[%dU];", 4, 1), "BN_COPY(0, 4, (s->a[0U + i]), (s->a[1U + i]))\n"},
	} {
		const before, after = "if (s->go) {  // why\n", "    s->a[99U] = 0U;\n}"
		if got := Rewrite(before + c.code + after); got != macros+before+c.want+after {
			t.Errorf("%s\nbecame\n%s", c.code, got)
		}
	}
}

func TestOtherCodeStays(t *testing.T) {
	for why, code := range map[string]string{
		"too short":                  words("a[%dU] = b[%dU];", 3, 0),
		"reads what it wrote":        words("a[%[2]dU] = a[%[1]dU];", 8, 1),
		"reads it among others":      words("a[%[2]dU] = (b[%[2]dU] | a[%[2]dU] | a[%[1]dU]);", 8, 1),
		"reads its first word":       words("a[%dU] = (a[0U] ^ b[%dU]);", 8, 0),
		"reads a word of its choice": words("a[%dU] = (a[n] ^ b[%dU]);", 8, 0),
		"reads the whole signal":     words("a[%dU] = (f(a) ^ b[%dU]);", 8, 0),
		"may read its own row":       words("ram[x][%[2]dU] = ram[y][%[1]dU];", 8, 1),
		"writes one word":            words("a[1U] = (b[%dU] ^ c[%dU]);", 8, 0),
		"writes row after row":       words("ram[%dU][%dU] = 0U;", 8, 0),
		"has a condition":            words("if (a[%dU]) a[%dU] = 0U;", 8, 1),
		"has two statements":         words("a[%dU] = 0U; b[%dU] = 0U;", 8, 0),
		"skips words":                "a[0U] = 0U;\na[2U] = 0U;\na[4U] = 0U;\na[6U] = 0U;\n",
	} {
		if got := Rewrite(code); got != macros+code {
			t.Errorf("code that %s became\n%s", why, got)
		}
	}
}

func TestCommitsArePassedOverTogether(t *testing.T) {
	const one = "if (vlSelf->__Vdlyvset__m%d) {\n        m%d[at] = value;\n    }"
	const guard = "    if (VL_UNLIKELY(vlSelf->__Vdlyvset__m0 | vlSelf->__Vdlyvset__m1 | vlSelf->__Vdlyvset__m2 | vlSelf->__Vdlyvset__m3)) {\n"
	four, three := words(one, 4, 0), words(one, 3, 0)
	otherwise := "    if (vlSelf->__Vdlyvset__m3) {\n        a = 1;\n    } else {\n        a = 0;\n    }\n"
	for code, want := range map[string]string{
		four + "    a = 1;\n" + three: guard + four + "    }\n    a = 1;\n" + three,
		three + otherwise + three:     three + otherwise + three,
	} {
		if got := Rewrite(code); got != macros+want {
			t.Errorf("%s\nbecame\n%s", code, got)
		}
	}
}
