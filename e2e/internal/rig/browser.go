package rig

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/chromedp"
)

// A Browser is a tab of headless Chromium, the size of a phone. Selectors are CSS.
type Browser struct {
	// Context runs any other chromedp action in the tab.
	Context context.Context
	t       testing.TB
}

// NewBrowser starts Chromium with an empty profile. It resolves no name but localhost,
// and those under .test, which are 127.0.0.1.
func NewBrowser(t testing.TB) *Browser {
	t.Helper()
	options := []chromedp.ExecAllocatorOption{
		chromedp.ExecPath(Need(t, "chromium")),
		chromedp.UserDataDir(TempDir(t)),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		chromedp.Flag("host-resolver-rules",
			"MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1"),
	}
	for _, flag := range []string{
		"headless", "disable-gpu", "disable-quic", "no-first-run", "disable-background-networking",
		"disable-component-update", "disable-sync", "disable-dev-shm-usage", "no-proxy-server", "ignore-certificate-errors",
	} {
		options = append(options, chromedp.Flag(flag, true))
	}
	allocator, stop := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(stop)
	return openTab(t, allocator)
}

// NewTab opens another tab in the same browser.
func (b *Browser) NewTab() *Browser {
	b.t.Helper()
	return openTab(b.t, b.Context)
}

func openTab(t testing.TB, parent context.Context) *Browser {
	t.Helper()
	ctx, closeTab := chromedp.NewContext(parent)
	t.Cleanup(closeTab)
	// The first action starts the tab, which lives as long as that action's context.
	Must(t, chromedp.Do(ctx, chromedp.EmulateViewport(390, 844, chromedp.EmulateScale(2), chromedp.EmulateMobile)))
	b := &Browser{Context: ctx, t: t}
	t.Cleanup(func() {
		if t.Failed() {
			text, _ := run(b, chromedp.Evaluate[string](`location.href + "\n" + document.body.innerText`))
			t.Logf("the browser shows %s", text)
		}
	})
	return b
}

func run[T any](b *Browser, action chromedp.Action[T]) (T, error) {
	ctx, cancel := context.WithTimeout(b.Context, Patience)
	defer cancel()
	return chromedp.Run(ctx, action)
}

// Do runs an action that must succeed.
func (b *Browser) Do(action chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	_, err := run(b, action)
	Must(b.t, err)
}

// Eval returns the value of a JavaScript expression, even with JavaScript off.
func Eval[T any](b *Browser, expression string) T {
	b.t.Helper()
	value, err := run(b, chromedp.Evaluate[T](expression))
	Must(b.t, err)
	return value
}

// DisableJavaScript turns off the scripts of pages opened from now on.
func (b *Browser) DisableJavaScript() {
	b.t.Helper()
	_, err := chromedp.Call(b.Context, emulation.SetScriptExecutionDisabled, emulation.SetScriptExecutionDisabledParams{Value: true})
	Must(b.t, err)
}

// Open goes to an address. It does not wait for the page to load, which a page
// that sends the browser on never does.
func (b *Browser) Open(address string) {
	b.t.Helper()
	_, err := chromedp.Call(b.Context, page.Navigate, page.NavigateParams{URL: address})
	Must(b.t, err)
}

// Back presses the Back button, without waiting for what follows.
func (b *Browser) Back() {
	b.t.Helper()
	history, err := run(b, chromedp.NavigationEntries())
	Must(b.t, err)
	previous := history.Entries[history.CurrentIndex-1].ID
	_, err = chromedp.Call(b.Context, page.NavigateToHistoryEntry, page.NavigateToHistoryEntryParams{EntryID: previous})
	Must(b.t, err)
}

// Location returns the address of the page.
func (b *Browser) Location() string {
	b.t.Helper()
	return Eval[string](b, "location.href")
}

// Text waits, through any navigation, for a loaded page that has an element,
// and returns the element's text.
func (b *Browser) Text(selector string) string {
	b.t.Helper()
	script := fmt.Sprintf(`document.readyState === "complete" ? [...document.querySelectorAll(%q)].map(e => e.innerText) : []`, selector)
	var texts []string
	Eventually(b.t, "a page with "+selector, func() bool {
		var err error
		texts, err = run(b, chromedp.Evaluate[[]string](script))
		return err == nil && len(texts) > 0
	})
	return texts[0]
}

// WaitText waits until an element's text contains want.
func (b *Browser) WaitText(selector, want string) {
	b.t.Helper()
	Eventually(b.t, fmt.Sprintf("%q in %s", want, selector), func() bool { return strings.Contains(b.Text(selector), want) })
}

// Click waits for an element and clicks it with the mouse.
func (b *Browser) Click(selector string) {
	b.t.Helper()
	b.Do(chromedp.MouseClickXY(b.centre(selector)))
}

// Hover waits for an element and moves the mouse onto it.
func (b *Browser) Hover(selector string) {
	b.t.Helper()
	x, y := b.centre(selector)
	b.Do(chromedp.MouseEvent("mouseMoved", x, y))
}

func (b *Browser) centre(selector string) (x, y float64) {
	b.t.Helper()
	b.Text(selector)
	// A page drops input until it has drawn a frame, which a screenshot forces.
	_, err := run(b, chromedp.CaptureScreenshot())
	Must(b.t, err)
	at := Eval[[2]float64](b, fmt.Sprintf(`(e => {
		e.scrollIntoView({block: "center"});
		const box = e.getClientRects()[0];
		return [box.x + box.width / 2, box.y + box.height / 2];
	})(document.querySelector(%q))`, selector))
	return at[0], at[1]
}

// Screenshot checks that the page needs no sideways scrolling, and saves it as
// name.png if $EPAY_SCREENSHOTS names a folder.
func (b *Browser) Screenshot(name string) {
	b.t.Helper()
	if over := Eval[int](b, "document.documentElement.scrollWidth - document.documentElement.clientWidth"); over > 0 {
		b.t.Errorf("the page %s is %d px wider than the screen", name, over)
	}
	dir := os.Getenv("EPAY_SCREENSHOTS")
	if dir == "" {
		return
	}
	picture, err := run(b, chromedp.FullScreenshot(100))
	Must(b.t, err)
	Must(b.t, os.MkdirAll(dir, 0o755))
	Must(b.t, os.WriteFile(filepath.Join(dir, name+".png"), picture, 0o644))
}

// StaysAt fails the test if the page moves by itself within a second.
func (b *Browser) StaysAt(address string) {
	b.t.Helper()
	time.Sleep(time.Second)
	if now := b.Location(); now != address {
		b.t.Fatalf("the browser moved from %s to %s", address, now)
	}
}
