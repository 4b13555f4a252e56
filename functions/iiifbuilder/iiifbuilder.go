// Package iiifbuilder makes IIIF manifests and tiles from preserved images.
package iiifbuilder

import "github.com/muniment-archive/muniment/shared/unit"

// Unit describes the package's functions.
func Unit() unit.Unit { return unit.Unit{Name: "iiifbuilder"} }
