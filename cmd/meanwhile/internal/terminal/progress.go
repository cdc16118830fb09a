package terminal

import (
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// Progress draws one progress bar at a time. Its zero value draws nothing. Errors in drawing are ignored.
type Progress struct {
	screen io.Writer
	bar    *progressbar.ProgressBar
}

// ProgressOn returns a Progress that draws on a file if that is a terminal, and otherwise draws nothing.
func ProgressOn(screen *os.File) Progress {
	if !term.IsTerminal(int(screen.Fd())) {
		return Progress{}
	}
	return Progress{screen: screen}
}

// Begin starts the bar for one stage of the work. If the total is not known, pass 0.
func (p Progress) Begin(stage string, total int64) Progress {
	if p.screen == nil {
		return p
	}
	if total <= 0 {
		total = -1 // The library then draws a spinner.
	}
	p.bar = progressbar.NewOptions64(total,
		progressbar.OptionSetWriter(p.screen),
		progressbar.OptionSetDescription(stage),
		progressbar.OptionThrottle(100*time.Millisecond),
		progressbar.OptionSetRenderBlankState(true),
		progressbar.OptionSetSpinnerChangeInterval(0),
		progressbar.OptionSetWidth(30),
		progressbar.OptionClearOnFinish(),
	)
	return p
}

// Reach sets how much of the total is done.
func (p Progress) Reach(done int64) {
	if p.bar != nil {
		_ = p.bar.Set64(done)
	}
}

// End erases the bar.
func (p Progress) End() {
	if p.bar != nil {
		_ = p.bar.Clear()
	}
}
