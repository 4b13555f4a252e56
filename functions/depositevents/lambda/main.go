// Command lambda is the depositevents binary for AWS.
package main

import (
	"github.com/muniment-archive/muniment/functions/depositevents"
	"github.com/muniment-archive/muniment/shared/host/aws"
)

func main() { aws.Start(depositevents.Unit()) }
