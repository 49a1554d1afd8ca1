package daemon

import "sync"

// ospfState is what the follower of ospfd has last seen.
type ospfState struct {
	mu sync.Mutex
}
