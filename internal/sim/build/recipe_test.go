package build

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/fstest"
	"time"

	"github.com/biernic/biernic/internal/tests/testkit"
)

const (
	goodModel = "#!/bin/sh\necho ready\n"
	copying   = "cp source out/model"
)

// A shop has a cache of its own, and a stand-in for a compiler that copies its source, which is a script.
type shop struct {
	*testing.T
	Recipe
	bin, cache string
	installs   time.Duration
	builds     atomic.Int32
}

func newShop(t *testing.T) *shop {
	s := &shop{T: t, bin: t.TempDir(), cache: filepath.Join(t.TempDir(), "a [cache]")}
	t.Setenv("BIERNIC_CACHE", s.cache)
	t.Setenv("PATH", s.bin+":"+os.Getenv("PATH"))
	s.Recipe = Recipe{
		What: "the model", Name: "model", Sources: []string{"source"},
		Tools: []string{"stand-in", "other-tool"}, Command: []string{"stand-in"},
		Try: func(ctx context.Context, path string) error {
			if err := exec.CommandContext(ctx, path).Run(); ctx.Err() == nil {
				return err
			}
			return context.Cause(ctx)
		},
	}
	s.setSource(goodModel)
	s.install("stand-in", "1", copying)
	s.install("other-tool", "1", "")
	return s
}

func (s *shop) setSource(text string) { s.Files = fstest.MapFS{"source": {Data: []byte(text)}} }

// install dates each file differently, as a package does, however coarse the file system's clock is.
func (s *shop) install(tool, version, script string) {
	path := filepath.Join(s.bin, tool)
	text := "#!/bin/sh\n[ \"$1\" = --version ] && { echo " + version + "; exit; }\n" + script + "\n"
	s.installs += time.Hour
	date := time.Unix(0, 0).Add(s.installs)
	testkit.Check(s.T, errors.Join(os.WriteFile(path, []byte(text), 0o700), os.Chtimes(path, date, date)))
}

func (s *shop) get(ctx context.Context) (string, error) {
	return s.Get(ctx, func(string) { s.builds.Add(1) })
}

// expect requires a good model, at the cost of so many builds.
func (s *shop) expect(builds int32) string {
	s.Helper()
	path, err := s.get(s.Context())
	testkit.Check(s.T, err)
	if said, err := exec.Command(path).Output(); string(said) != "ready\n" || err != nil {
		s.Fatalf("the model said %q: %v", said, err)
	}
	if got := s.builds.Swap(0); got != builds {
		s.Fatalf("that took %d builds, want %d", got, builds)
	}
	return path
}

func (s *shop) kept() (names []string) {
	for _, entry := range testkit.Must(os.ReadDir(s.cache)) {
		if !strings.HasSuffix(entry.Name(), ".lock") {
			names = append(names, entry.Name())
		}
	}
	return names
}

func (s *shop) expectNothingKept() {
	s.Helper()
	if names := s.kept(); names != nil {
		s.Fatalf("the cache has %v", names)
	}
	s.builds.Store(0)
}

func TestWhatChangesTheModelChangesTheKey(t *testing.T) {
	for what, change := range map[string]func(*shop){
		"source":                func(s *shop) { s.setSource(goodModel + "\n") },
		"flag":                  func(s *shop) { s.Command = append(s.Command, "-O3") },
		"first tool's version":  func(s *shop) { s.install("stand-in", "2", copying) },
		"second tool's version": func(s *shop) { s.install("other-tool", "2", "") },
	} {
		t.Run(what, func(t *testing.T) {
			s := newShop(t)
			s.expect(1)
			s.expect(0)
			change(s)
			s.expect(1)
			s.expect(0)
		})
	}
}

func TestAnEarlierVersionFindsItsModelAgain(t *testing.T) {
	s := newShop(t)
	first := s.expect(1)
	s.install("stand-in", "2", copying)
	s.expect(1)
	s.install("stand-in", "1", copying)
	if again := s.expect(0); again != first {
		t.Errorf("got %s, want %s", again, first)
	}
}

func TestAMissingToolIsNeededOnlyToBuild(t *testing.T) {
	s := newShop(t)
	s.expect(1)
	testkit.Check(t, os.Remove(filepath.Join(s.bin, "stand-in")))
	s.expect(0)
	s.install("other-tool", "2", "") // the tools that are there must still match
	_, err := s.get(t.Context())
	testkit.Refused(t, err, "stand-in is not installed")
}

func TestAToolWithoutAVersionIsNamed(t *testing.T) {
	s := newShop(t)
	s.install("other-tool", "no libfoo; false", "")
	_, err := s.get(t.Context())
	testkit.Contains(t, fmt.Sprint(err), "other-tool: exit status 1", "no libfoo")
}

// The makefile sets its compiler as Verilator's does.
func TestMakeUsesOurCompilerAndNoFlagsFromOutside(t *testing.T) {
	s := newShop(t)
	for _, name := range append([]string{"CXX", "MAKEFLAGS"}, makeVariables...) {
		t.Setenv(name, "-D_GLIBCXX_DEBUG")
	}
	s.setSource("CXX = another-c++\nLINK = another-c++\nAR = another-ar\n" +
		"out/model: ; echo $(CXX) $(LINK) $(AR) $(CXXFLAGS) $(CPPFLAGS) $(LDFLAGS) $(OPT) > $@\n")
	s.Command = []string{"make", "-f", "source"}
	s.Try = func(context.Context, string) error { return nil }
	path, err := s.get(t.Context())
	testkit.Check(t, err)
	if got := string(testkit.Must(os.ReadFile(path))); got != "g++ g++ ar\n" {
		t.Errorf("make had %q", got)
	}
}

func TestABrokenModelIsNotKept(t *testing.T) {
	defer func(limit time.Duration) { trialLimit = limit }(trialLimit)
	for what, c := range map[string]struct {
		script, want string
		limit        time.Duration
	}{
		"failed build":    {copying + "; echo disk full; exit 1", "disk full", time.Hour},
		"killed compiler": {copying + "; kill -9 $$", "signal: killed", time.Hour},
		"no output":       {"true", "no such file", time.Hour},
		"does not start":  {": > out/model", "does not work: fork/exec", time.Hour},
		"fails":           {`printf '#!/bin/sh\nexit 3' > out/model`, "does not work: exit status 3", time.Hour},
		"does not answer": {`printf '#!/bin/sh\nexec sleep 600' > out/model`, "does not work: no answer within 10ms", 10 * time.Millisecond},
	} {
		t.Run(what, func(t *testing.T) {
			s := newShop(t)
			s.install("stand-in", "1", c.script)
			trialLimit = c.limit
			_, err := s.get(t.Context())
			testkit.Contains(t, fmt.Sprint(err), "building the model: ", c.want)
			s.expectNothingKept()

			trialLimit = time.Hour
			s.install("stand-in", "1", copying)
			s.expect(1)
		})
	}
}

func TestAnInterruptedBuildLeavesNothing(t *testing.T) {
	s := newShop(t)
	work, started := t.TempDir(), filepath.Join(s.bin, "started")
	t.Setenv("TMPDIR", work)
	// Get returns only when sleep has ended too, since that holds the pipe of the output.
	s.install("stand-in", "1", copying+"; sleep 3600 & touch '"+started+"'; wait")
	ctx, interrupt := context.WithCancel(t.Context())
	ended := make(chan error, 1)
	go func() {
		_, err := s.get(ctx)
		ended <- err
	}()
	testkit.Eventually(t, "the build starts", func() bool {
		_, err := os.Stat(started)
		return err == nil
	})
	interrupt()
	if err := <-ended; !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
	s.expectNothingKept()
	if left := testkit.Must(os.ReadDir(work)); len(left) > 0 {
		t.Errorf("the build left %v", left)
	}
	s.install("stand-in", "1", copying)
	s.expect(1)
}

// What the cache holds during the trial is what a process leaves if it is killed then.
func TestAFileOnTrialIsNotFound(t *testing.T) {
	s := newShop(t)
	left, try := t.TempDir(), s.Try
	s.Try = func(context.Context, string) error { return os.CopyFS(left, os.DirFS(s.cache)) }
	s.expect(1)
	s.Try, s.cache = try, left
	if len(s.kept()) != 1 {
		t.Fatalf("the trial ran on %v", s.kept())
	}
	t.Setenv("BIERNIC_CACHE", left)
	if path := s.expect(1); len(s.kept()) != 1 {
		t.Errorf("the cache has %v, want only %s", s.kept(), path)
	}
}

func TestADamagedFileIsBuiltAgain(t *testing.T) {
	for what, damage := range map[string]func(path string) error{
		"emptied":        func(path string) error { return os.Truncate(path, 0) },
		"cut short":      func(path string) error { return os.Truncate(path, int64(len(goodModel)-1)) },
		"one byte":       func(path string) error { return os.WriteFile(path, []byte(strings.Replace(goodModel, "y", "x", 1)), 0) },
		"not executable": func(path string) error { return os.Chmod(path, 0o644) },
		"removed":        os.Remove,
	} {
		t.Run(what, func(t *testing.T) {
			s := newShop(t)
			s.install("stand-in", "1", copying+`; echo "# $PWD" >> out/model`) // no two builds are alike
			testkit.Check(t, damage(s.expect(1)))
			s.expect(1)
			s.expect(0)
			if len(s.kept()) != 1 {
				t.Errorf("the cache has %v", s.kept())
			}
		})
	}
}

func TestManyCallersShareOneBuild(t *testing.T) {
	s := newShop(t)
	var callers sync.WaitGroup
	for range 8 {
		callers.Go(func() {
			if _, err := s.get(t.Context()); err != nil {
				t.Error(err)
			}
		})
	}
	callers.Wait()
	s.expect(1)
}
