// Package progress shows how far a command has got, as one bar that each phase reuses.
package progress

import (
	"io"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"

	"github.com/muniment-archive/muniment/shared/model"
)

// Meter is safe for concurrent use. A nil Meter shows nothing, and a bar that cannot be drawn is no error.
type Meter struct {
	terminal io.Writer

	mu  sync.Mutex
	bar *progressbar.ProgressBar
}

// New returns a meter that draws on a terminal.
func New(terminal io.Writer) *Meter { return &Meter{terminal: terminal} }

// Begin starts a phase that handles so many bytes. With none, it shows a spinner.
func (m *Meter) Begin(phase string, total int64) {
	if m == nil {
		return
	}
	m.End()
	sized := total > 0
	if !sized {
		total = -1
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.bar = progressbar.NewOptions64(total,
		progressbar.OptionSetWriter(m.terminal), progressbar.OptionSetDescription(phase), progressbar.OptionSetWidth(24),
		progressbar.OptionShowBytes(sized), progressbar.OptionUseIECUnits(true), progressbar.OptionSetPredictTime(sized),
		progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionSetRenderBlankState(true), progressbar.OptionClearOnFinish())
}

func (m *Meter) with(use func(*progressbar.ProgressBar) error) {
	if m == nil {
		return
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.bar != nil {
		_ = use(m.bar)
	}
}

// Add counts bytes.
func (m *Meter) Add(n int64) {
	m.with(func(bar *progressbar.ProgressBar) error { return bar.Add64(n) })
}

// Write counts bytes that pass through an io.TeeReader or io.MultiWriter.
func (m *Meter) Write(p []byte) (int, error) {
	m.Add(int64(len(p)))
	return len(p), nil
}

// Watch shows the progress of a job on the server.
func (m *Meter) Watch(job model.Progress) {
	m.with(func(bar *progressbar.ProgressBar) error { return bar.Set64(min(job.Bytes, bar.GetMax64())) })
}

// End clears the bar, so that something else can be printed.
func (m *Meter) End() {
	m.with(func(bar *progressbar.ProgressBar) error {
		m.bar = nil
		_ = bar.Finish()
		return bar.Clear()
	})
}
