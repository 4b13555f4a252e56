// Command lambda is the storage binary for AWS.
package main

import (
	"github.com/muniment-archive/muniment/functions/storage"
	"github.com/muniment-archive/muniment/shared/host/aws"
)

func main() { aws.Start(storage.Unit()) }
