package terminal

import (
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// Progress draws one bar at a time. Its zero value draws nothing, and a failure to draw is no failure of the work.
type Progress struct {
	screen io.Writer
	bar    *progressbar.ProgressBar
}

// ProgressOn draws only if the file is a terminal.
func ProgressOn(screen *os.File) Progress {
	if !term.IsTerminal(int(screen.Fd())) {
		return Progress{}
	}
	return Progress{screen: screen}
}

// Begin returns the bar of one stage. A total that is not positive means that it is not known.
func (p Progress) Begin(stage string, total int64) Progress {
	if total <= 0 {
		total = -1
	}
	if p.screen != nil {
		p.bar = progressbar.NewOptions64(total, progressbar.OptionSetWriter(p.screen), progressbar.OptionSetDescription(stage),
			progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionSetRenderBlankState(true),
			progressbar.OptionSetSpinnerChangeInterval(0), progressbar.OptionSetWidth(30), progressbar.OptionClearOnFinish())
	}
	return p
}

// Reach moves the bar.
func (p Progress) Reach(done int64) {
	if p.bar != nil {
		_ = p.bar.Set64(done)
	}
}

// End wipes the bar.
func (p Progress) End() {
	if p.bar != nil {
		_ = p.bar.Clear()
	}
}
