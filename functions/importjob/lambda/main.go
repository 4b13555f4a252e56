// Command lambda is the importjob binary for AWS.
package main

import (
	"github.com/muniment-archive/muniment/functions/importjob"
	"github.com/muniment-archive/muniment/shared/host/aws"
	"github.com/muniment-archive/muniment/shared/host/aws/engines"
)

func main() { aws.Start(importjob.Unit(), aws.WithEngine(engines.Open)) }
