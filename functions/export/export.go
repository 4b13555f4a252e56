// Package export is the workflow that copies a version out.
package export

import "github.com/muniment-archive/muniment/shared/unit"

// Unit describes the package's functions.
func Unit() unit.Unit { return unit.Unit{Name: "export"} }
