// Package importjob is the workflow that makes a version.
package importjob

import "github.com/muniment-archive/muniment/shared/unit"

// Unit describes the package's functions.
func Unit() unit.Unit { return unit.Unit{Name: "importjob"} }
