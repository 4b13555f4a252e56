// Command lambda is the openapi binary for AWS. It links every unit for the sake of its
// routes' descriptions, so the documents cannot fall behind what is deployed.
package main

import (
	"github.com/muniment-archive/muniment/functions"
	"github.com/muniment-archive/muniment/functions/openapi"
	"github.com/muniment-archive/muniment/shared/host/aws"
)

func main() { aws.Start(openapi.Unit(functions.Routes)) }
