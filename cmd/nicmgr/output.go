package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/google/renameio/v2"
	"github.com/spf13/cobra"
)

// An output is a file that a flag names. It is replaced whole, or not at all.
type output struct {
	flag, path string
}

func (o *output) register(cmd *cobra.Command, flag, usage string) {
	o.flag = flag
	cmd.Flags().StringVar(&o.path, flag, "", usage)
}

func (o *output) wanted() bool { return o.path != "" }

// check refuses a path that cannot be written, or that is one of the command's other files. It leaves nothing behind.
func (o *output) check(cmd *cobra.Command, others ...string) error {
	if !cmd.Flags().Changed(o.flag) {
		return nil
	} else if _, name := filepath.Split(o.path); name == "" {
		return badInput("--%s needs the name of a file", o.flag)
	}
	if info, err := os.Stat(o.path); err == nil && !info.Mode().IsRegular() {
		return badInput("--%s: %s is not a regular file", o.flag, o.path)
	}
	for _, other := range others {
		if other != "" && resolve(other) == resolve(o.path) {
			return badInput("--%s would overwrite %s, which this command also uses", o.flag, other)
		}
	}
	file, err := o.create()
	if err != nil {
		return badInput("%w", err)
	}
	return file.Cleanup()
}

// resolve follows symbolic links, also where the file itself does not exist.
func resolve(path string) string {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	} else if dir, err := filepath.EvalSymlinks(filepath.Dir(path)); err == nil {
		path = filepath.Join(dir, filepath.Base(path))
	}
	if absolute, err := filepath.Abs(path); err == nil {
		return absolute
	}
	return path
}

func (o *output) create() (*renameio.PendingFile, error) {
	path := resolve(o.path)
	file, err := renameio.NewPendingFile(path,
		renameio.WithTempDir(filepath.Dir(path)), renameio.WithPermissions(0o666), renameio.WithExistingPermissions())
	return file, o.blame(err)
}

// blame names the user's file in place of the temporary one.
func (o *output) blame(err error) error {
	if pathError, ok := errors.AsType[*fs.PathError](err); ok {
		return fmt.Errorf("--%s: cannot write %s: %w", o.flag, o.path, pathError.Err)
	}
	return err
}

// write gives fill a temporary file, which takes the output's place if all goes well.
func (o *output) write(fill func(*os.File) error) error {
	file, err := o.create()
	if err != nil {
		return err
	}
	defer file.Cleanup() //nolint:errcheck // it has nothing to do unless another error is being returned
	if err = fill(file.File); err == nil {
		err = file.CloseAtomicallyReplace()
	}
	if pathError, ok := errors.AsType[*fs.PathError](err); ok && pathError.Path == file.Name() {
		return o.blame(err)
	}
	return err
}
