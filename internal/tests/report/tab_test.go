// Package report opens the pages of nicmgr in headless Chromium, and uses them with mouse and keyboard.
// make test-report runs it.
package report

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/log"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"

	"github.com/biernic/biernic/internal/tests/testkit"
)

const examples = "../../../examples/"

// browser is nil unless BIERNIC_BROWSER names a program on the PATH.
var browser context.Context

func TestMain(m *testing.M) {
	name := os.Getenv("BIERNIC_BROWSER")
	if name == "" {
		m.Run()
		return
	}
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(testkit.Must(exec.LookPath(name))), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-background-networking", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("disable-sync", true), chromedp.Flag("disable-lcd-text", true), chromedp.Flag("no-sandbox", os.Geteuid() == 0))
	allocator, release := chromedp.NewExecAllocator(context.Background(), options...)
	defer release()
	var stop context.CancelFunc
	browser, stop = chromedp.NewContext(allocator)
	defer stop()
	if err := chromedp.Do(browser); err != nil {
		panic(err)
	}
	m.Run()
}

// A tab shows one page. Its test fails if the page logs anything, opens a dialog, or fetches more than itself.
type tab struct {
	*testing.T
	ctx     context.Context
	file    string
	printed []byte // by the command, as JSON
}

// open runs nicmgr with --html and --json, and loads the page.
func open(t *testing.T, args ...string) *tab {
	t.Helper()
	if browser == nil {
		t.Skip("this needs a browser; make test-report runs it")
	}
	b := &tab{T: t, file: filepath.Join(t.TempDir(), "page.html")}
	b.printed = []byte(testkit.Start(t, exec.Command("../../../bin/nicmgr", append(args, "--json", "--html", b.file)...)).Succeeds())

	var mutex sync.Mutex
	var complaints []string
	ctx, closeTab := chromedp.NewContext(browser, chromedp.WithListener(func(event any) {
		switch e := event.(type) {
		case *runtime.EventConsoleAPICalled, *runtime.EventExceptionThrown, *log.EventEntryAdded, *page.EventJavascriptDialogOpening:
		case *network.EventRequestWillBeSent:
			if e.Request.URL == "file://"+b.file {
				return
			}
		default:
			return
		}
		mutex.Lock()
		defer mutex.Unlock()
		complaints = append(complaints, string(testkit.Must(json.Marshal(event))))
	}))
	ctx, cancel := context.WithTimeout(ctx, 2*testkit.Patience)
	t.Cleanup(func() {
		cancel()
		closeTab()
		mutex.Lock()
		defer mutex.Unlock()
		for _, text := range complaints {
			t.Errorf("the browser reports %s", text)
		}
	})
	b.ctx = ctx
	b.do(chromedp.EmulateViewport(1440, 900), chromedp.Navigate("file://"+b.file))
	return b
}

// do also waits for the page to be painted.
func (b *tab) do(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	testkit.Check(b, chromedp.Do(b.ctx, steps...))
	ask[bool](b, "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(() => done(true))))")
}

// ask evaluates an expression, in which all(selector) is an array of elements. The arguments go in as JSON.
func ask[T any](b *tab, format string, args ...any) T {
	b.Helper()
	args = slices.Clone(args)
	for i, arg := range args {
		args[i] = testkit.Must(json.Marshal(arg))
	}
	expression := "(all => " + fmt.Sprintf(format, args...) + ")(selector => [...document.querySelectorAll(selector)])"
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[T](expression, chromedp.EvalAwaitPromise))
	testkit.Check(b, err)
	return value
}

func (b *tab) texts(selector string) []string {
	b.Helper()
	return ask[[]string](b, "all(%s).map(e => e.textContent)", selector)
}

func (b *tab) shows(selector string, want ...string) {
	b.Helper()
	if got := b.texts(selector); !slices.Equal(got, want) {
		b.Errorf("%s shows %q, want %q", selector, got, want)
	}
}

// middle returns where the mouse finds the first element that has a text, which may be empty.
func (b *tab) middle(selector, text string) (x, y float64) {
	b.Helper()
	p := ask[[2]float64](b, `{
		const element = all(%s).find(e => e.textContent.includes(%s));
		element.scrollIntoView({block: 'nearest'});
		const box = element.getBoundingClientRect();
		return [box.x + box.width / 2, box.y + box.height / 2];
	}`, selector, text)
	return p[0], p[1]
}

func (b *tab) click(selector, text string, options ...chromedp.MouseOption) {
	b.Helper()
	x, y := b.middle(selector, text)
	b.do(chromedp.MouseClickXY(x, y, options...))
}

func (b *tab) press(keys string) {
	b.Helper()
	b.do(chromedp.KeyEvent(keys))
}

// photograph saves a screenshot in the folder that BIERNIC_SCREENSHOTS names, if any.
func (b *tab) photograph(name string) {
	b.Helper()
	if dir := os.Getenv("BIERNIC_SCREENSHOTS"); dir != "" {
		picture, err := chromedp.Run(b.ctx, chromedp.CaptureScreenshot())
		testkit.Check(b, err)
		testkit.Check(b, os.WriteFile(filepath.Join(dir, name+".png"), picture, 0o666))
	}
}
