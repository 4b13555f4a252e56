// Package archivematica serves the Archivematica Storage Service API.
package archivematica

import "github.com/muniment-archive/muniment/shared/unit"

// Unit describes the package's functions.
func Unit() unit.Unit { return unit.Unit{Name: "archivematica"} }
