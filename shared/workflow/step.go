package workflow

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"time"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/host"
)

// Step is one run of a stage. Unless the stage says otherwise, the next one follows.
type Step struct {
	Host *host.Host
	// Log carries the workflow, the stage and the job.
	Log *slog.Logger
	Job string
	// Cursor is what the last run passed to Continue, or the part's first cursor, or "".
	Cursor string
	Part   int
	// Until is when the stage should save its place and return. Zero means never.
	Until time.Time
	// Cause tells the catch stage what went wrong.
	Cause string

	out State
}

// Spent reports whether a stage that has handled so many items in this run should
// Continue. It never says so before the first, so every run makes progress.
func (s *Step) Spent(items int) bool {
	return items > 0 && (s.Pause("").Due() || s.Host.BatchSize > 0 && items >= s.Host.BatchSize)
}

// BatchEnd returns where this run should stop at the latest, in a list that it handles from one index to another.
func (s *Step) BatchEnd(from, to int) int {
	if s.Host.BatchSize > 0 {
		return min(to, from+s.Host.BatchSize)
	}
	return to
}

// Pause returns the limit for work on one huge file.
func (s *Step) Pause(resume string) blob.Pause { return blob.Pause{Until: s.Until, Resume: resume} }

// Continue asks for this stage again. The cursor must be under 16 KB.
func (s *Step) Continue(cursor string) { s.out.More, s.out.Cursor = true, cursor }

// Wait is Continue after a pause, of at least a second. Each run adds about ten events to
// a history that holds 25,000, so lengthen the pause when the wait may be long.
func (s *Step) Wait(pause time.Duration, cursor string) {
	s.Continue(cursor)
	s.out.Wait = max(1, int(pause/time.Second))
}

// Unbounded is Continue with no deadline from here to the stage's end.
func (s *Step) Unbounded(cursor string) {
	s.Continue(cursor)
	s.out.Unbounded = true
}

// Restart goes back to the first stage. The job's record must bound how often.
func (s *Step) Restart() { s.out.Restart = true }

// Split gives the next stage, a FanOut, one part for each cursor.
func (s *Step) Split(cursors ...string) {
	for part, cursor := range cursors {
		s.out.Parts = append(s.out.Parts, State{Job: s.Job, Cursor: cursor, Part: part, Parts: []State{}})
	}
}

// EncodeCursor writes a struct of plain fields as a cursor.
func EncodeCursor[T any](position T) string {
	data, err := json.Marshal(position)
	if err != nil {
		panic(fmt.Errorf("a cursor must be plain data: %w", err))
	}
	return string(data)
}

// DecodeCursor undoes EncodeCursor. The empty cursor is the zero value.
func DecodeCursor[T any](cursor string) (position T, err error) {
	if cursor != "" {
		if err = json.Unmarshal([]byte(cursor), &position); err != nil {
			err = fmt.Errorf("reading the cursor %.200q: %w", cursor, err)
		}
	}
	return position, err
}

// message returns the cause in words. Lambda wraps a function's error in JSON.
func (f *Failure) message() string {
	if f == nil {
		return ""
	}
	var wrapped struct{ ErrorMessage string }
	if json.Unmarshal([]byte(f.Cause), &wrapped) == nil && wrapped.ErrorMessage != "" {
		return wrapped.ErrorMessage
	}
	if f.Cause == "" {
		return f.Error
	}
	return f.Cause
}
