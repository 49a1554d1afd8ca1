package topology

import "time"

// Limits on a file, so that a wrong or hostile one is refused before it fills the memory.
const (
	maxFileSize = 64 << 20
	maxValues   = 4_000_000
	maxText     = 255 // bytes in a name or any other value that is read
	maxNodes    = maxBFRID
	maxLinks    = 250_000
	maxLANs     = 16_384 // as many as have a default subnet
	maxMembers  = 64     // of a LAN, whose links grow as the square
	maxDelay    = 10 * time.Second
)

// Limits that the protocols set.
const (
	maxBFRID     = 65535 // RFC 8279, section 2
	maxSubDomain = 255
	numSets      = 256 // RFC 8279, section 3
	defaultBSL   = 256
	minBSL       = 64 // RFC 8296, section 2.1.2
	maxBSL       = 4096
	maxCost      = 1<<24 - 1 // an IS-IS wide metric, RFC 5305
	minLabel     = 16        // those below are reserved, RFC 3032
	maxLabel     = 1<<20 - 1
	maxVLAN      = 4094
	maxPort      = 65535
)

// lastProxiedSet leaves the last set's label to BIER-TE.
const lastProxiedSet = numSets - ProxySets - 2
