// Command lambda is the access binary for AWS.
package main

import (
	"github.com/muniment-archive/muniment/functions/access"
	"github.com/muniment-archive/muniment/shared/host/aws"
)

func main() { aws.Start(access.Unit()) }
