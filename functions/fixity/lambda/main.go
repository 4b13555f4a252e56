// Command lambda is the fixity binary for AWS.
package main

import (
	"github.com/muniment-archive/muniment/functions/fixity"
	"github.com/muniment-archive/muniment/shared/host/aws"
)

func main() { aws.Start(fixity.Unit()) }
