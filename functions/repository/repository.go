// Package repository browses the repository, on both the Preservation and the Storage API.
package repository

import "github.com/muniment-archive/muniment/shared/unit"

// Unit describes the package's functions.
func Unit() unit.Unit { return unit.Unit{Name: "repository"} }
