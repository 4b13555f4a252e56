// Package access issues tokens and manages clients.
package access

import (
	"slices"

	"github.com/muniment-archive/muniment/shared/unit"
)

// Unit describes the package's functions.
func Unit() unit.Unit {
	return unit.Unit{Name: "access", Routes: slices.Concat(issuerRoutes(), clientRoutes())}
}
