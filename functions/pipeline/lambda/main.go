// Command lambda is the pipeline binary for AWS.
package main

import (
	"github.com/muniment-archive/muniment/functions/pipeline"
	"github.com/muniment-archive/muniment/shared/host/aws"
)

func main() { aws.Start(pipeline.Unit()) }
