// Package preservation serves the Preservation API.
package preservation

import "github.com/muniment-archive/muniment/shared/unit"

// Unit describes the package's functions.
func Unit() unit.Unit { return unit.Unit{Name: "preservation"} }
