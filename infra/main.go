// Command infra is Muniment's CDK app. The CDK CLI runs it with its context in the environment.
// It also runs alone, with no CLI, account or network:
//
//	go run ./infra env=dev engine=native
//
// It then reads the context in cdk.json, lets each key=value override it, and writes to cdk.out.
package main

import (
	"cmp"
	"fmt"
	"os"

	"github.com/aws/jsii-runtime-go"

	"github.com/muniment-archive/muniment/functions"
	"github.com/muniment-archive/muniment/infra/plan"
	"github.com/muniment-archive/muniment/infra/stacks"
)

func main() {
	if err := run(); err != nil {
		fmt.Fprintln(os.Stderr, "infra:", err)
		os.Exit(1)
	}
}

func run() error {
	context, err := plan.GatherContext(os.Getenv("CDK_CONTEXT_JSON"), "cdk.json", os.Args[1:])
	if err != nil {
		return err
	}
	config, err := plan.ReadContext(context)
	if err != nil {
		return err
	}
	p, err := plan.New(config, functions.Units())
	if err != nil {
		return err
	}
	defer jsii.Close()
	folder := cmp.Or(os.Getenv("CDK_OUTDIR"), "cdk.out")
	if err := stacks.Synthesise(p, folder); err != nil {
		return err
	}
	fmt.Fprintf(os.Stderr, "%s: %d functions, %d APIs and %d workflows on the %s engine, in %s\n",
		config.Env, len(p.Functions()), len(p.APIs), len(p.Workflows), config.Engine, folder)
	return nil
}
