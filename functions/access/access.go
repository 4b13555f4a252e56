// Package access issues tokens and manages clients.
package access

import "github.com/muniment-archive/muniment/shared/unit"

// Unit describes the package's functions.
func Unit() unit.Unit { return unit.Unit{Name: "access"} }
