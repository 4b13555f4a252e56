package toolrun

import (
	"slices"

	"github.com/muniment-archive/muniment/shared/fault"
)

// Status says whether a tool did its work.
type Status string

// The statuses.
const (
	Ran      Status = "ran"
	Missing  Status = "missing"  // it is not installed
	Unusable Status = "unusable" // it is installed, but failed on all or part of the batch
)

// Tool is what became of one program.
type Tool struct {
	Name    string `json:"name"` // Siegfried, ClamAV or ExifTool
	Status  Status `json:"status"`
	Version string `json:"version,omitempty"`
	// Problem says what went wrong, for any status but Ran.
	Problem string `json:"problem,omitempty"`
}

func (t Tool) unusable(problem string) Tool {
	t.Status, t.Problem = Unusable, problem
	return t
}

// Result is the outcome of one batch, or of several.
type Result struct {
	Tools []Tool `json:"tools"`
	// Reports is keyed by tooloutput's FormatReport, VirusLog, VirusDefinitions
	// and ExifReport. The first is always there; the others only if their tool
	// gave results. The reports of several batches may simply be joined end to end.
	Reports map[string][]byte `json:"reports,omitempty"`
	// Infected has each infected file, with the signature as its message.
	Infected []fault.Item `json:"infected,omitempty"`
	// NotScanned has each file that ClamAV passed over, and why. It is empty if
	// ClamAV could not run at all; Tools says that.
	NotScanned []fault.Item `json:"notScanned,omitempty"`
}

// Add appends a further batch. A tool counts as having run only if it ran on every batch.
func (r *Result) Add(next Result) {
	for _, tool := range next.Tools {
		switch i := slices.IndexFunc(r.Tools, func(t Tool) bool { return t.Name == tool.Name }); {
		case i < 0:
			r.Tools = append(r.Tools, tool)
		case r.Tools[i].Status == Ran && (tool.Status != Ran || tool.Version != ""):
			r.Tools[i] = tool
		}
	}
	for path, content := range next.Reports {
		if r.Reports == nil {
			r.Reports = map[string][]byte{}
		}
		r.Reports[path] = append(r.Reports[path], content...)
	}
	r.Infected = append(r.Infected, next.Infected...)
	r.NotScanned = append(r.NotScanned, next.NotScanned...)
}
