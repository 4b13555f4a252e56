// Command everything is all the Lambda binaries in one, chosen by the name that it is run under.
// Linking once instead of twenty times makes a rehearsal quick after an edit.
package main

import (
	"log"
	"os"
	"path/filepath"

	"github.com/muniment-archive/muniment/functions"
	"github.com/muniment-archive/muniment/functions/authorizer"
	"github.com/muniment-archive/muniment/functions/containers"
	"github.com/muniment-archive/muniment/shared/host/aws"
	"github.com/muniment-archive/muniment/shared/host/aws/engines"
	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
)

func main() {
	name, engine := filepath.Base(os.Args[0]), aws.WithEngine(engines.Open)
	switch name {
	case wiring.Authorizer().Name:
		aws.StartHelper(wiring.Authorizer(), authorizer.Authorize)
	case wiring.Containers().Name:
		aws.StartHelper(wiring.Containers(), containers.Serve, engine)
	}
	for _, u := range functions.Units() {
		if u.Name == name {
			aws.Start(u, engine)
		}
	}
	log.Fatalf("there is no unit named %s", name)
}
