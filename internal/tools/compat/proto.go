package main

import (
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
)

// The record of the protobufs is a copy of their files. The rules are those of api/buf.yaml.
var protobufs = surface{name: "proto", write: writeProtobufs, check: checkProtobufs}

// bufFoundFaults is buf's exit status when it has run and has findings.
const bufFoundFaults = 100

func writeProtobufs(t *tree, record string) error {
	if err := os.RemoveAll(record); err != nil {
		return err
	}
	api := os.DirFS(filepath.Join(t.dir, "api"))
	return fs.WalkDir(api, ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || filepath.Ext(name) != ".proto" {
			return err
		}
		text, err := fs.ReadFile(api, name)
		to := filepath.Join(record, name)
		return errors.Join(err, os.MkdirAll(filepath.Dir(to), 0o755), os.WriteFile(to, text, 0o644))
	})
}

func checkProtobufs(t *tree, record string) ([]string, error) {
	findings, err := output(t.command("buf", "breaking", "api", "--against", record))
	if exit := new(exec.ExitError); errors.As(err, &exit) && exit.ExitCode() == bufFoundFaults && findings != "" {
		return lines(findings), nil
	}
	return nil, err
}
