// Command lambda is the export binary for AWS.
package main

import (
	"github.com/muniment-archive/muniment/functions/export"
	"github.com/muniment-archive/muniment/shared/host/aws"
)

func main() { aws.Start(export.Unit()) }
