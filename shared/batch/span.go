package batch

import (
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// Span is what is left of one part of a list. It is a stage's cursor.
type Span struct {
	From   int    `json:"from"`
	To     int    `json:"to"`
	Resume string `json:"resume,omitempty"`
	// Files and Bytes count what the part has finished.
	Files int   `json:"files,omitempty"`
	Bytes int64 `json:"bytes,omitempty"`
	// Failed says that the part has met a bad file.
	Failed bool `json:"failed,omitempty"`
}

const (
	// fileCost is the number of bytes that take about as long to move as one more file does.
	fileCost = 1 << 20
	// partCost is the least work that earns a part of its own.
	partCost = 1 << 30
)

// Split gives the step's next stage, a FanOut, the items 0 to count in parts of about equal
// work, each with a Span as its cursor. There are at most limit parts, and none for no items.
func Split(step *workflow.Step, count, limit int, size func(i int) int64) {
	var total int64
	for i := range count {
		total += size(i) + fileCost
	}
	parts := total / partCost
	if step.Host.BatchSize > 0 {
		parts = max(parts, int64(count/step.Host.BatchSize))
	}
	parts = max(1, min(parts, int64(min(limit, step.Host.Parts, workflow.MaxParts))))

	var cursors []string
	var from int
	var sum int64
	for i := range count {
		sum += size(i) + fileCost
		if last := int64(len(cursors)) == parts-1; i == count-1 || !last && sum >= total/parts*int64(len(cursors)+1) {
			cursors, from = append(cursors, workflow.EncodeCursor(Span{From: from, To: i + 1})), i+1
		}
	}
	step.Split(cursors...)
}

// Done returns what the part has finished.
func (s Span) Done() job.Tally { return job.Tally{Files: s.Files, Bytes: s.Bytes} }

// Advance moves the span on, and asks for the stage again unless it is finished.
func (s Span) Advance(step *workflow.Step, next int, resume string) {
	if s.From, s.Resume = next, resume; next < s.To {
		step.Continue(workflow.EncodeCursor(s))
	}
}
