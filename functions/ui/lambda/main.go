// Command lambda is the ui binary for AWS.
package main

import (
	"github.com/muniment-archive/muniment/functions/ui"
	"github.com/muniment-archive/muniment/shared/host/aws"
)

func main() { aws.Start(ui.Unit()) }
