package bagit

import (
	"fmt"

	"github.com/muniment-archive/muniment/shared/fault"
)

// Kind says how a bag is at fault.
type Kind string

// The kinds of finding.
const (
	Malformed Kind = "malformed" // a tag file is absent, or breaks the format
	Missing   Kind = "missing"   // listed, but not in the bag
	Changed   Kind = "changed"   // its digest is not the listed one
	Unlisted  Kind = "unlisted"  // in the payload, but not in a manifest
	Unchecked Kind = "unchecked" // Verify was not given a digest that Needs asked for
)

// Finding is one fault in one file. A file that fails two manifests has two.
type Finding struct {
	Kind    Kind   `json:"kind"`
	Path    string `json:"path"`
	Message string `json:"message"`
	// These are set where Kind is Changed.
	Algorithm Algorithm `json:"algorithm,omitempty"`
	Expected  string    `json:"expected,omitempty"`
	Actual    string    `json:"actual,omitempty"`
}

// Report is the verdict on a bag. Findings are in order of path.
type Report struct {
	Findings []Finding `json:"findings,omitempty"`
	// Warnings are irregularities that leave the bag valid.
	Warnings []fault.Item `json:"warnings,omitempty"`
}

// Valid reports whether the bag is complete and every digest is right.
func (r Report) Valid() bool { return len(r.Findings) == 0 }

// Err returns nil for a valid bag, and otherwise an Unprocessable fault that names every file.
func (r Report) Err() error {
	if r.Valid() {
		return nil
	}
	err := fault.New(fault.Unprocessable, "the bag is not valid; restore these files, or make the bag again")
	for _, finding := range r.Findings {
		err = err.With(fault.Item{Path: finding.Path, Message: finding.Message})
	}
	return err
}

func (r *Report) find(kind Kind, path, format string, args ...any) {
	r.Findings = append(r.Findings, Finding{Kind: kind, Path: path, Message: fmt.Sprintf(format, args...)})
}

func (r *Report) warn(path, format string, args ...any) {
	r.Warnings = append(r.Warnings, fault.Item{Path: path, Message: fmt.Sprintf(format, args...)})
}
