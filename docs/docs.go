// Package docs holds the one page of the manual that the program itself writes out.
package docs

import _ "embed" // for go:embed

// Recovery is the page that is kept in every storage root.
//
//go:embed recovery.md
var Recovery string
