// Command lambda is the preservation binary for AWS.
package main

import (
	"github.com/muniment-archive/muniment/functions/preservation"
	"github.com/muniment-archive/muniment/shared/host/aws"
)

func main() { aws.Start(preservation.Unit()) }
