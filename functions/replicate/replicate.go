// Package replicate copies each version to the replicas.
package replicate

import "github.com/muniment-archive/muniment/shared/unit"

// Unit describes the package's functions.
func Unit() unit.Unit { return unit.Unit{Name: "replicate"} }
