package lab

import (
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/biernic/biernic/internal/tests/testkit"
)

// The tutorial runs as typed, from where the reader has become root.
func TestTutorial(t *testing.T) {
	l := newLab(t)
	blocks := testkit.ShellBlocks(t, filepath.Join(repository, "docs", "guide", "quick-start.md"), "")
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
	// The other tests hold each outage to the detection time. Without backups, one cut alone would cost this much.
	if unprotected := int((ospfDead - time.Second) / period); lost <= 2 || lost >= unprotected || sent < 700 {
		t.Errorf("%d of %d lost; want some, and fewer than %d, of about 750", lost, sent, unprotected)
	}
	testkit.Contains(t, output, "239.1.1.1", "B1:B6", "B6:B7")
}
