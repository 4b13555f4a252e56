// Package housekeeping notices jobs that were dropped, and brings them to an end.
package housekeeping

import (
	"time"

	"github.com/muniment-archive/muniment/shared/unit"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// Unit describes the package's functions.
func Unit() unit.Unit {
	return unit.Unit{
		Name:  "housekeeping",
		Tasks: []unit.Task{{Name: "sweep-jobs", Every: time.Minute, Needs: workflow.SweepNeeds, Run: workflow.Sweep}},
	}
}
