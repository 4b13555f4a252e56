// Package storage serves the Storage API.
package storage

import "github.com/muniment-archive/muniment/shared/unit"

// Unit describes the package's functions.
func Unit() unit.Unit { return unit.Unit{Name: "storage"} }
