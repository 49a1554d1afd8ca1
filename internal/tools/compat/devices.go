package main

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"strings"
)

// deviceFacts lists two Corundum cards that are made of ordinary files: one with a core, and one that is gone.
func deviceFacts(t *tree) ([]string, error) {
	w, err := t.workspace()
	if err != nil {
		return nil, err
	}
	for address, registers := range map[string][]uint32{
		"0000:3b:00.0": {0x42494552, 1 << 16, 2, 256, 16, 64, 32, 256, 512, 128, 64},
		"0000:5e:00.0": {0xffffffff},
	} {
		bar := make([]byte, 1<<20)
		for i, value := range registers {
			binary.LittleEndian.PutUint32(bar[4*i:], value)
		}
		for name, content := range map[string]string{
			"vendor": "0x1234", "device": "0x1001", "class": "0x020000", "irq": "0", "config": "\x34\x12\x01\x10\x02\x00",
			"resource": "0 0 0\n0 0 0\n0x100000 0x1fffff 0x200", "resource2": string(bar), "net/eth7/dev_port": "1",
		} {
			path := filepath.Join(w.path, "sysfs", address, name)
			if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(content), 0o644)); err != nil {
				return nil, err
			}
		}
	}
	return w.fields("devices: --sysfs sysfs")
}

func labFacts(t *tree) (facts []string, err error) {
	w, err := t.workspace()
	if err != nil {
		return nil, err
	}
	defer func() {
		w.tree = &tree{ctx: context.WithoutCancel(t.ctx)} // the lab must end after an interrupt too
		_, errDown := output(w.nicmgr("lab", "down"))
		err = cmp.Or(err, errDown)
	}()
	for _, line := range []string{"lab up two.yaml --device-size default --bfd-interval 0 --host viewer=B", "lab cut A:B"} {
		if _, err := output(w.nicmgr(strings.Fields(line)...)); err != nil {
			return nil, err
		}
	}
	return w.fields("lab status: --wait")
}
