package cosim

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/biernic/biernic/driver"
	"github.com/biernic/biernic/internal/tests/testkit"
)

func TestMissingToolIsNamed(t *testing.T) {
	t.Setenv("BIERNIC_CACHE", t.TempDir())
	t.Setenv("PATH", t.TempDir())
	_, err := variant{sizes: driver.DefaultSizes()}.recipe().Get(t.Context(), func(string) {})
	if err == nil || !strings.Contains(err.Error(), "verilator is not installed; on Debian, run: apt-get install") {
		t.Errorf("got %v", err)
	}
}

// standIn puts a tool on the path that has a version and otherwise runs a script, and starts an empty cache.
func standIn(t *testing.T, tool, script string) (cache string) {
	path := testkit.TempFile(t, tool, "#!/bin/sh\n[ \"$1\" = --version ] && exit\n"+script+"\n")
	testkit.Check(t, os.Chmod(path, 0o700))
	cache = t.TempDir()
	t.Setenv("PATH", filepath.Dir(path)+":"+os.Getenv("PATH"))
	t.Setenv("BIERNIC_CACHE", cache)
	return cache
}

func checkNotKept(t *testing.T, cache string, err error, want string) {
	t.Helper()
	testkit.Contains(t, fmt.Sprint(err), "it was built, but does not work", want)
	for _, entry := range testkit.Must(os.ReadDir(cache)) {
		if entry.Type().IsRegular() && filepath.Ext(entry.Name()) != ".lock" {
			t.Errorf("the cache has %s", entry.Name())
		}
	}
}

func TestAHarnessThatDoesNotAnswerIsNotKept(t *testing.T) {
	cache := standIn(t, "g++", `printf '#!/bin/sh\necho no libstdc++ >&2' > out/harness`)
	_, err := Start(t.Context(), Options{})
	checkNotKept(t, cache, err, "no libstdc++")
}

// CLOCK is what fakeModel does in a cycle.
const fakeModel = `
#include "sim/model.h"
struct Fake : biernic::Model {
    uint8_t bytes[5 * 64] = {};
    Fake() {
        ports = 5;
        out_data = out_keep = in_data = in_keep = bytes;
    }
    void clock() override { CLOCK; }
    void open_trace(const std::string &) override {}
    void clock_traced(int64_t, int64_t) override {}
    void flush_trace() override {}
};
extern "C" biernic::Model *biernic_model(uint32_t) { return new Fake; }
`

func compileFake(clock string) string {
	return "g++ -shared -fPIC -I. -o out/model.so '-DCLOCK=" + clock + "' -x c++ - <<'END'" + fakeModel + "END"
}

// startWithVerilator has a stand-in for Verilator, and a cache with nothing but the real harness.
func startWithVerilator(t *testing.T, script string) (*Sim, string) {
	s, _ := start(t.Context(), t, 0)
	cache, harness := standIn(t, "verilator", script), s.child.cmd.Path
	testkit.Check(t, os.Symlink(harness, filepath.Join(cache, filepath.Base(harness))))
	return s, cache
}

func TestAModelThatDoesNotWorkIsNotKept(t *testing.T) {
	testkit.NeedsModel(t)
	for what, c := range map[string]struct{ script, want string }{
		"no library":     {"echo text > out/model.so", "file too short"},
		"no entry point": {"g++ -shared -o out/model.so -x c++ /dev/null", "undefined symbol: biernic_model"},
		"crashes":        {compileFake("__builtin_trap()"), "the simulator ended (signal: "},
		"wrong answer":   {compileFake("out.read_done = out.read_ready && in.read_valid; out.read_ready = true"), "this is no biernic core"},
	} {
		t.Run(what, func(t *testing.T) {
			s, cache := startWithVerilator(t, c.script)
			_, err := s.AddRouter(driver.DefaultSizes())
			checkNotKept(t, cache, err, c.want)
			testkit.Check(t, s.RunUntil(Microsecond)) // the trial had a process of its own
		})
	}
}

func TestTheTrialOfAModelThatHangsEndsWithItsContext(t *testing.T) {
	testkit.NeedsModel(t)
	_, cache := startWithVerilator(t, compileFake("for (volatile int i = 0; !i;) {}"))
	recipe := variant{sizes: driver.DefaultSizes()}.recipe()
	try, late := recipe.Try, errors.New("too late")
	recipe.Try = func(ctx context.Context, path string) error {
		ctx, cancel := context.WithTimeoutCause(ctx, 200*time.Millisecond, late)
		defer cancel()
		return try(ctx, path)
	}
	_, err := recipe.Get(t.Context(), func(string) {})
	checkNotKept(t, cache, err, late.Error())
}
