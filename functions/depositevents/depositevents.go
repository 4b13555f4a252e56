// Package depositevents keeps deposits up to date with their workspaces and jobs.
package depositevents

import "github.com/muniment-archive/muniment/shared/unit"

// Unit describes the package's functions.
func Unit() unit.Unit { return unit.Unit{Name: "depositevents"} }
