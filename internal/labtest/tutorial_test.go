package labtest

import (
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/biernic/biernic/internal/testkit"
)

// The tutorial runs as typed, from where the reader has become root.
func TestTutorial(t *testing.T) {
	l := newLab(t)
	blocks := testkit.ShellBlocks(t, filepath.Join(repository, "docs", "tutorial.md"), "")
	testkit.Contains(t, blocks[0], "sudo -s")
	shell := l.command("bash", "-ec", strings.Join(blocks[1:], ""))
	shell.Dir = repository
	output := testkit.Start(t, shell).Succeeds()
	t.Log(output)

	// iperf's last line is for the whole stream.
	reports := regexp.MustCompile(`(\d+)/ *(\d+) \(`).FindAllStringSubmatch(output, -1)
	if len(reports) == 0 {
		t.Fatal("iperf reports nothing")
	}
	whole := reports[len(reports)-1]
	lost, sent := testkit.Must(strconv.Atoi(whole[1])), testkit.Must(strconv.Atoi(whole[2]))
	if lost <= 2 || lost > 2*mostLost || sent < 700 {
		t.Errorf("%d of %d lost; want some, and at most %d, of about 750", lost, sent, 2*mostLost)
	}
	testkit.Contains(t, output, "239.1.1.1", "B1:B6", "B6:B7")
}
