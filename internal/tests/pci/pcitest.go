// Package pci runs nicmgr under a real kernel's PCI stack: a QEMU guest, whose card is the RTL in its OpenNIC
// wrapper. The test needs QEMU and a kernel, and so runs only from make test-pci.
package pci

// A Request is a line of JSON from the test to the guest's init, which answers it with a Reply.
type Request struct {
	Run   []string // a command to run to its end
	Start []string // a command to leave running, with its output on the console

	Module string // a kernel module to load

	File   string // a file to write Data to
	Offset int64
	Data   []byte
}

// A Reply says how a Request went.
type Reply struct {
	Output string // of a command that was run, with its diagnostics
	Error  string
}
