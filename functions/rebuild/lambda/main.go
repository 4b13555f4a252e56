// Command lambda is the rebuild binary for AWS.
package main

import (
	"github.com/muniment-archive/muniment/functions/rebuild"
	"github.com/muniment-archive/muniment/shared/host/aws"
)

func main() { aws.Start(rebuild.Unit()) }
