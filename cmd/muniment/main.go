// Muniment preserves folders as versioned OCFL objects, and serves the APIs that do so.
// Run `muniment help` for its commands.
package main

import (
	"os"

	"github.com/muniment-archive/muniment/cmd/muniment/cli"
)

func main() { os.Exit(cli.Main()) }
