// Command lambda is the replicate binary for AWS.
package main

import (
	"github.com/muniment-archive/muniment/functions/replicate"
	"github.com/muniment-archive/muniment/shared/host/aws"
)

func main() { aws.Start(replicate.Unit()) }
