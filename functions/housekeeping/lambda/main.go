// Command lambda is the housekeeping binary for AWS.
package main

import (
	"github.com/muniment-archive/muniment/functions/housekeeping"
	"github.com/muniment-archive/muniment/shared/host/aws"
)

func main() { aws.Start(housekeeping.Unit()) }
