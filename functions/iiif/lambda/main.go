// Command lambda is the iiif binary for AWS.
package main

import (
	"github.com/muniment-archive/muniment/functions/iiif"
	"github.com/muniment-archive/muniment/shared/host/aws"
)

func main() { aws.Start(iiif.Unit()) }
