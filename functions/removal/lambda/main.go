// Command lambda is the removal binary for AWS.
package main

import (
	"github.com/muniment-archive/muniment/functions/removal"
	"github.com/muniment-archive/muniment/shared/host/aws"
	"github.com/muniment-archive/muniment/shared/host/aws/engines"
)

func main() { aws.Start(removal.Unit(), aws.WithEngine(engines.Open)) }
