// Guest is the init of package pcitest's virtual machine. It does what the test asks on the second serial port.
package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"log"
	"os"
	"os/exec"

	"golang.org/x/sys/unix"
	"golang.org/x/term"

	"github.com/biernic/biernic/internal/tests/pci"
)

func main() {
	if os.Getpid() != 1 {
		log.Fatal("this is the init of a test's virtual machine; run make test-pci")
	}
	// The kernel panics when init ends, and that ends QEMU.
	log.Fatal(serve())
}

func serve() error {
	for dir, kind := range map[string]string{"/dev": "devtmpfs", "/proc": "proc", "/sys": "sysfs", "/run": "tmpfs", "/tmp": "tmpfs"} {
		if err := errors.Join(os.MkdirAll(dir, 0o755), unix.Mount(kind, dir, kind, 0, "")); err != nil {
			return fmt.Errorf("mounting %s: %w", dir, err)
		}
	}
	port, err := os.OpenFile("/dev/ttyS1", os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		return err
	}
	if _, err := term.MakeRaw(int(port.Fd())); err != nil {
		return err
	}

	// The first reply is unasked, and says that the port now listens.
	var reply pci.Reply
	for requests, replies := json.NewDecoder(port), json.NewEncoder(port); ; {
		var request pci.Request
		if err := replies.Encode(reply); err != nil {
			return err
		}
		if err := requests.Decode(&request); err != nil {
			return err
		}
		output, err := do(request)
		reply = pci.Reply{Output: string(output)}
		if err != nil {
			reply.Error = err.Error()
		}
	}
}

func do(r pci.Request) (output []byte, err error) {
	switch {
	case r.Run != nil:
		return exec.Command(r.Run[0], r.Run[1:]...).CombinedOutput()
	case r.Start != nil:
		cmd := exec.Command(r.Start[0], r.Start[1:]...)
		cmd.Stdout, cmd.Stderr = os.Stdout, os.Stderr
		return nil, cmd.Start()
	case r.Module != "":
		image, err := os.ReadFile(r.Module)
		if err != nil {
			return nil, err
		}
		return nil, unix.InitModule(image, "")
	}
	file, err := os.OpenFile(r.File, os.O_WRONLY, 0)
	if err != nil {
		return nil, err
	}
	_, err = file.WriteAt(r.Data, r.Offset)
	return nil, errors.Join(err, file.Close())
}
