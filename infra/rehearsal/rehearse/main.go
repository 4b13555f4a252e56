// Command rehearse deploys the CDK app on this machine and runs a command against it, or with no
// command serves until it is interrupted. It fails if anything would have failed on AWS.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"strings"
	"syscall"

	"github.com/muniment-archive/muniment/infra/rehearsal"
	"github.com/muniment-archive/muniment/infra/rehearsal/prepare"
	"github.com/muniment-archive/muniment/infra/rehearsal/template"
)

func main() {
	engine := flag.String("engine", "native", "native or fedora")
	counts := flag.Bool("counts", false, "print how many of each call were made, and which functions never ran")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, *engine, *counts, flag.Args())
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "rehearse:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, engine string, counts bool, command []string) (err error) {
	options, log, err := gather(ctx, engine)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, log.Close(), os.RemoveAll(options.Dir)) }()
	r, err := rehearsal.Start(ctx, options)
	if err != nil {
		return err
	}
	fmt.Fprintf(os.Stderr, "rehearse: %d functions on the %s engine; their log is %s\n", len(r.Functions()), engine, log.Name())
	if len(command) == 0 {
		fmt.Println("export", strings.Join(r.TestVariables(), "\nexport "))
		<-ctx.Done()
	} else {
		child := exec.CommandContext(ctx, command[0], command[1:]...)
		child.Env, child.Stdin, child.Stdout, child.Stderr = append(os.Environ(), r.TestVariables()...), os.Stdin, os.Stdout, os.Stderr
		err = child.Run()
	}
	if counts {
		fmt.Print(r.Report())
	}
	return errors.Join(err, r.Close())
}

func gather(ctx context.Context, engine string) (options rehearsal.Options, log *os.File, err error) {
	module, err := prepare.Find(ctx)
	if err != nil {
		return options, nil, err
	}
	if options.Kumo, err = prepare.Kumo(); err != nil {
		return options, nil, err
	}
	fmt.Fprintln(os.Stderr, "rehearse: building, and synthesising if a declaration has changed")
	if options.Binaries, err = module.OneBinary(ctx); err != nil {
		return options, nil, err
	}
	folder, err := module.Assembly(ctx, rehearsal.Context(engine))
	if err != nil {
		return options, nil, err
	}
	if options.Assembly, err = template.Load(folder); err != nil {
		return options, nil, err
	}
	if log, err = os.Create(module.Output(engine + ".log")); err != nil {
		return options, nil, err
	}
	options.Log = log
	options.OnViolation = func(violation string) { fmt.Fprintln(os.Stderr, "rehearse: on AWS:", violation) }
	options.Dir, err = os.MkdirTemp("", "muniment-rehearsal-")
	return options, log, err
}
