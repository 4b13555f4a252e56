// Command lambda is the archivematica binary for AWS.
package main

import (
	"github.com/muniment-archive/muniment/functions/archivematica"
	"github.com/muniment-archive/muniment/shared/host/aws"
)

func main() { aws.Start(archivematica.Unit()) }
