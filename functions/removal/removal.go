// Package removal purges an Archival Group, once two agents agree.
package removal

import "github.com/muniment-archive/muniment/shared/unit"

// Unit describes the package's functions.
func Unit() unit.Unit { return unit.Unit{Name: "removal"} }
