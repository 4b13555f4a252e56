// Package pipeline runs the characterisation tools over a deposit.
package pipeline

import "github.com/muniment-archive/muniment/shared/unit"

// Unit describes the package's functions.
func Unit() unit.Unit { return unit.Unit{Name: "pipeline"} }
