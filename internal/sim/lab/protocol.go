package lab

// A connection to the supervisor carries one request and its reply, both as JSON.
type request struct {
	Do      action
	Targets []string
	Damage  damage
}

type action string

const (
	doNothing     action = "look"
	doDamage      action = "damage"
	doKillDaemons action = "kill"
	doHealDaemons action = "restart"
	doHealAll     action = "heal"
)

// A reply has the state after the request.
type reply struct {
	Error    string
	BadInput bool

	Cuts       cuts
	Namespaces []int             // the supervisor's descriptors: the routers', then the hosts'
	Programs   []map[string]life // of each router, by name
}

// The programs of a router. Each has a log of its name.
const (
	nicProgram    = "nic"
	daemonProgram = "daemon"
	zebraProgram  = "zebra"
	ospfdProgram  = "ospfd"
)

// A life says whether a program runs.
type life string

const (
	running life = "running"
	killed  life = "killed" // on request
	ended   life = "ended"
)

// The supervisor says on its standard output when all is started. Unless it is then told on its standard input to
// stay, it ends as soon as that is closed.
const (
	readyWord = "ready\n"
	stayWord  = "stay\n"
)
