// Package iiif serves IIIF manifests and images.
package iiif

import "github.com/muniment-archive/muniment/shared/unit"

// Unit describes the package's functions.
func Unit() unit.Unit { return unit.Unit{Name: "iiif"} }
