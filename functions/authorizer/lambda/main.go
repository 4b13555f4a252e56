// Command lambda is the authorizer binary for AWS.
package main

import (
	"github.com/muniment-archive/muniment/functions/authorizer"
	"github.com/muniment-archive/muniment/shared/host/aws"
	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
)

func main() { aws.StartHelper(wiring.Authorizer(), authorizer.Authorize) }
