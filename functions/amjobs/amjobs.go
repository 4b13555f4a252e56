// Package amjobs holds the workflows behind the Archivematica Storage Service API.
package amjobs

import "github.com/muniment-archive/muniment/shared/unit"

// Unit describes the package's functions.
func Unit() unit.Unit { return unit.Unit{Name: "amjobs"} }
