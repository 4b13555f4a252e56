// Package rebuild restores the catalogue from the storage root.
package rebuild

import "github.com/muniment-archive/muniment/shared/unit"

// Unit describes the package's functions.
func Unit() unit.Unit { return unit.Unit{Name: "rebuild"} }
