// Command lambda is the repository binary for AWS.
package main

import (
	"github.com/muniment-archive/muniment/functions/repository"
	"github.com/muniment-archive/muniment/shared/host/aws"
)

func main() { aws.Start(repository.Unit()) }
