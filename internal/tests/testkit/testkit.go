// Package testkit holds what the tests of many packages need.
package testkit

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"
)

// Patience is how long a test waits for what should happen at once.
const Patience = time.Minute

// Must is for what fails only if the test itself is wrong, or its machine.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// NeedsModel skips a test of the simulated RTL under -short. make check builds no model, so there it fails without this.
func NeedsModel(tb testing.TB) {
	tb.Helper()
	if testing.Short() {
		tb.Skip("it needs a model of the RTL")
	}
}

// Check ends the test on an error.
func Check(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

// Refused fails the test unless there is an error, which says all of wants.
func Refused(tb testing.TB, err error, wants ...string) {
	tb.Helper()
	if err == nil {
		tb.Errorf("there is no error, want one with %q", wants)
		return
	}
	Contains(tb, err.Error(), wants...)
}

// Contains fails the test for each of wants that text lacks.
func Contains(tb testing.TB, text string, wants ...string) {
	tb.Helper()
	for _, want := range wants {
		if !strings.Contains(text, want) {
			tb.Errorf("%q is missing from:\n%s", want, text)
		}
	}
}

// TempFile returns the path of a new file, which lasts as long as the test.
func TempFile(tb testing.TB, name, content string) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), name)
	Check(tb, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// Eventually waits until a condition holds.
func Eventually(tb testing.TB, what string, holds func() bool) {
	tb.Helper()
	for deadline := time.Now().Add(Patience); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			tb.Fatalf("gave up waiting until %s", what)
		}
	}
}

// ShellBlocks returns those shell blocks of a page of the manual that have a text, which may be empty.
func ShellBlocks(tb testing.TB, page, text string) (blocks []string) {
	tb.Helper()
	content, err := os.ReadFile(page)
	Check(tb, err)
	for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(string(content), -1) {
		if strings.Contains(block[1], text) {
			blocks = append(blocks, block[1])
		}
	}
	if len(blocks) == 0 {
		tb.Fatalf("%s has no commands with %q", page, text)
	}
	return blocks
}
