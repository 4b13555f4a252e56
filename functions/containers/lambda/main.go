// Command lambda is the containers binary for AWS.
package main

import (
	"github.com/muniment-archive/muniment/functions/containers"
	"github.com/muniment-archive/muniment/shared/host/aws"
	"github.com/muniment-archive/muniment/shared/host/aws/engines"
	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
)

func main() { aws.StartHelper(wiring.Containers(), containers.Serve, aws.WithEngine(engines.Open)) }
