package integration

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// browser is a tab of a headless Chromium, which resolves no name and so reaches only loopback.
type browser struct {
	t   *testing.T
	ctx context.Context
}

// newBrowser starts Chromium. The test fails if a script throws an error or breaks the page's security policy.
func newBrowser(t *testing.T) *browser {
	t.Helper()
	program := cmp.Or(os.Getenv("MEANWHILE_CHROMIUM"), "chromium")
	skipUnlessInstalled(t, "Chromium", program, "--version")
	path, err := exec.LookPath(program)
	require.NoError(t, err)

	ctx, cancel := context.WithTimeout(context.Background(), 4*testTimeout)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(path), chromedp.DisableGPU, chromedp.Flag("no-sandbox", os.Geteuid() == 0),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"))...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)

	b := &browser{t, ctx}
	var listening sync.WaitGroup
	t.Cleanup(func() {
		cancel()
		listening.Wait()
	})
	b.do(chromedp.Navigate("about:blank"))

	// The only messages allowed in the console are those for requests that the server refused.
	messages := chromedp.Console(ctx)
	listening.Go(func() {
		for message, err := range messages {
			if err != nil {
				return
			}
			assert.Contains(t, message.Text, "the server responded with a status of 4", "the console")
		}
	})
	return b
}

func (b *browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	require.NoError(b.t, chromedp.Do(b.ctx, steps...))
}

// open loads a page afresh, even if only its fragment is new.
func (b *browser) open(url string) {
	b.t.Helper()
	b.do(chromedp.Navigate("about:blank"), chromedp.Navigate(url))
}

// evaluate runs a JavaScript expression. Each argument is encoded as JSON and put in place of a %s.
func evaluate[Value any](b *browser, format string, args ...string) Value {
	b.t.Helper()
	encoded := make([]any, len(args))
	for i, arg := range args {
		text, err := json.Marshal(arg)
		require.NoError(b.t, err)
		encoded[i] = text
	}
	value, err := chromedp.Run(b.ctx, chromedp.Evaluate[Value](fmt.Sprintf(format, encoded...)))
	require.NoError(b.t, err)
	return value
}

// texts returns the text of each visible element that a selector finds.
func (b *browser) texts(selector string) []string {
	b.t.Helper()
	return evaluate[[]string](b, `[...document.querySelectorAll(%s)]
		.filter(e => e.checkVisibility()).map(e => e.innerText)`, selector)
}

// clippedTexts returns the text of each selected element that is too small to show all of it.
func (b *browser) clippedTexts(selector string) []string {
	b.t.Helper()
	return evaluate[[]string](b, `[...document.querySelectorAll(%s)]
		.filter(e => e.scrollWidth > e.clientWidth || e.scrollHeight > e.clientHeight + 2)
		.map(e => e.innerText)`, selector)
}

// await repeats some assertions until they pass. If they never do, it reports their failure with the page's text.
func (b *browser) await(check func(assert.TestingT)) {
	b.t.Helper()
	for deadline := time.Now().Add(testTimeout / 4); time.Now().Before(deadline); time.Sleep(20 * time.Millisecond) {
		var failed quietFailure
		check(&failed)
		if !failed {
			return
		}
	}
	check(b.t)
	require.False(b.t, b.t.Failed(), "the page reads: %s", b.texts("body"))
}

// quietFailure records that an assertion failed, without failing the test.
type quietFailure bool

func (q *quietFailure) Errorf(string, ...any) { *q = true }

// awaitTexts waits until the selected visible elements have exactly these texts. With none, it waits for their absence.
func (b *browser) awaitTexts(selector string, texts ...string) {
	b.t.Helper()
	b.await(func(t assert.TestingT) { assert.Equal(t, append([]string{}, texts...), b.texts(selector), selector) })
}

// awaitContains waits until the text of the selected elements contains all the parts.
func (b *browser) awaitContains(selector string, parts ...string) {
	b.t.Helper()
	b.await(func(t assert.TestingT) {
		text := fmt.Sprint(b.texts(selector))
		for _, part := range parts {
			assert.Contains(t, text, part)
		}
	})
}

// box is where an element is in the window.
type box struct{ Left, Right, Top, Bottom float64 }

func (b box) width() float64 { return b.Right - b.Left }

// find waits for the first selected visible element that contains the text, scrolls to it, and returns its position.
func (b *browser) find(selector, text string) (found box) {
	b.t.Helper()
	b.await(func(t assert.TestingT) {
		boxes := evaluate[[]box](b, `[...document.querySelectorAll(%s)]
			.filter(e => e.checkVisibility() && e.textContent.includes(%s)).slice(0, 1)
			.map(e => (e.scrollIntoView({block: 'nearest'}), e.getBoundingClientRect().toJSON()))`, selector, text)
		if assert.NotEmpty(t, boxes, "%s with %q", selector, text) {
			found = boxes[0]
		}
	})
	return found
}

func (b *browser) click(selector, text string) {
	b.t.Helper()
	at := b.find(selector, text)
	b.do(chromedp.MouseClickXY((at.Left+at.Right)/2, (at.Top+at.Bottom)/2))
}

func (b *browser) press(keys string, options ...chromedp.KeyOption) {
	b.t.Helper()
	b.do(chromedp.KeyEvent(keys, options...))
}

// goToFilter presses the slash, which focuses the filter. It cannot use press, which types the character even if the
// page handles the key.
func (b *browser) goToFilter() {
	b.t.Helper()
	slash := input.DispatchKeyEventParams{Type: input.DispatchKeyEventTypeKeyDown, Key: "/", Text: "/"}
	_, err := chromedp.Call(b.ctx, input.DispatchKeyEvent, slash)
	require.NoError(b.t, err)
}

// awaitFocus waits until the accessible name of the focused element contains some text.
func (b *browser) awaitFocus(name string) {
	b.t.Helper()
	const focusedName = `(e => e === document.body ? '' : e.ariaLabel ?? e.innerText)(document.activeElement)`
	b.await(func(t assert.TestingT) {
		assert.Contains(t, evaluate[string](b, focusedName), name)
	})
}

func (b *browser) saveScreenshot(path string) {
	b.t.Helper()
	picture, err := chromedp.Run(b.ctx, chromedp.CaptureScreenshot())
	require.NoError(b.t, err)
	require.NoError(b.t, os.WriteFile(path, picture, 0o644))
}

// drag moves the pointer sideways with its button down.
func (b *browser) drag(x, y, distance float64) {
	b.t.Helper()
	once := chromedp.ClickCount(1)
	b.do(
		chromedp.MouseEvent(input.DispatchMouseEventTypeMousePressed, x, y, chromedp.ButtonLeft, once),
		chromedp.MouseEvent(input.DispatchMouseEventTypeMouseMoved, x+distance/2, y, chromedp.ButtonLeft),
		chromedp.MouseEvent(input.DispatchMouseEventTypeMouseMoved, x+distance, y, chromedp.ButtonLeft),
		chromedp.MouseEvent(input.DispatchMouseEventTypeMouseReleased, x+distance, y, chromedp.ButtonLeft, once),
	)
}

// wheel turns the mouse wheel at a position.
func (b *browser) wheel(x, y, distance float64) {
	b.t.Helper()
	// The protocol requires both distances, and chromedp omits a zero, so the horizontal one is 1.
	setDistances := func(p *input.DispatchMouseEventParams) { p.DeltaX, p.DeltaY = 1, distance }
	b.do(chromedp.MouseEvent(input.DispatchMouseEventTypeMouseWheel, x, y, setDistances))
}

// pinch holds one finger at a position, while a second finger to its right moves from one distance to another.
func (b *browser) pinch(x, y, from, to float64) {
	b.t.Helper()
	fingers := func(apart float64) []*input.TouchPoint {
		return []*input.TouchPoint{{X: x, Y: y, ID: new(1.0)}, {X: x + apart, Y: y, ID: new(2.0)}}
	}
	for _, event := range []input.DispatchTouchEventParams{
		{Type: input.DispatchTouchEventTypeTouchStart, TouchPoints: fingers(from)},
		{Type: input.DispatchTouchEventTypeTouchMove, TouchPoints: fingers(to)},
		{Type: input.DispatchTouchEventTypeTouchEnd, TouchPoints: []*input.TouchPoint{}},
	} {
		_, err := chromedp.Call(b.ctx, input.DispatchTouchEvent, event)
		require.NoError(b.t, err)
	}
}
