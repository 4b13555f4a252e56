// Command lambda is the iiifbuilder binary for AWS.
package main

import (
	"github.com/muniment-archive/muniment/functions/iiifbuilder"
	"github.com/muniment-archive/muniment/shared/host/aws"
)

func main() { aws.Start(iiifbuilder.Unit()) }
