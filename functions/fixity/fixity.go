// Package fixity audits and repairs what is stored.
package fixity

import "github.com/muniment-archive/muniment/shared/unit"

// Unit describes the package's functions.
func Unit() unit.Unit { return unit.Unit{Name: "fixity"} }
