// Command lambda is the amjobs binary for AWS.
package main

import (
	"github.com/muniment-archive/muniment/functions/amjobs"
	"github.com/muniment-archive/muniment/shared/host/aws"
)

func main() { aws.Start(amjobs.Unit()) }
