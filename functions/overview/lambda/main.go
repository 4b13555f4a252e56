// Command lambda is the overview binary for AWS.
package main

import (
	"github.com/muniment-archive/muniment/functions/overview"
	"github.com/muniment-archive/muniment/shared/host/aws"
)

func main() { aws.Start(overview.Unit()) }
