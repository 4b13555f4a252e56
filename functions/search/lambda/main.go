// Command lambda is the search binary for AWS.
package main

import (
	"github.com/muniment-archive/muniment/functions/search"
	"github.com/muniment-archive/muniment/shared/host/aws"
)

func main() { aws.Start(search.Unit()) }
