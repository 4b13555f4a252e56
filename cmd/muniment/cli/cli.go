// Package cli is the muniment program's command tree. It takes its arguments, streams and
// environment as parameters, so that tests can call it.
//
// A command is a file with a function that returns it, and a line in commands.go. One that
// calls the APIs wraps its work in app.withClient, and prints with app.print.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/signal"
	"runtime/debug"
	"syscall"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"github.com/muniment-archive/muniment/cmd/muniment/progress"
)

// The exit statuses.
const (
	ExitOK          = 0
	ExitFailure     = 1
	ExitUsage       = 2
	ExitInterrupted = 130
)

// Environment is what the program is run in.
type Environment struct {
	// Program is how the program was called, for the commands that it suggests.
	Program        string
	Stdout, Stderr io.Writer
	Getenv         func(string) string
	// Terminal says that Stderr is one, and so can show a progress bar.
	Terminal bool
	// Transport, if set, carries the requests of client commands.
	Transport http.RoundTripper
}

// app is one run of the program.
type app struct {
	Environment
	// meter is nil unless there is a terminal to draw on.
	meter *progress.Meter
	// data, json and verbose are the flags that every command has.
	data          string
	json, verbose bool
	// began says that the command line was understood, and printed that a result has been written.
	began, printed bool
}

// Main runs the program in this process's environment, and returns its exit status. The
// first interrupt asks the command to stop tidily, and a second ends the process.
func Main() int {
	paceCollector()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop)
	return Run(ctx, os.Args[1:], Environment{
		Program: os.Args[0], Stdout: os.Stdout, Stderr: os.Stderr, Getenv: os.Getenv, Terminal: term.IsTerminal(int(os.Stderr.Fd())),
	})
}

// Run runs a command line, given without the program's name, and returns the exit status.
func Run(ctx context.Context, args []string, environment Environment) int {
	a := &app{Environment: environment}
	if a.Terminal {
		a.meter = progress.New(a.Stderr)
	}
	root := a.root()
	root.SetArgs(append([]string{}, args...))
	command, err := root.ExecuteContextC(ctx)
	a.meter.End()
	_, misused := errors.AsType[usageError](err)
	switch {
	case err == nil:
		return ExitOK
	case misused || !a.began:
		a.report(err)
		fmt.Fprintf(a.Stderr, "Run '%s --help' for usage.\n", command.CommandPath())
		return ExitUsage
	case ctx.Err() != nil:
		a.report(fmt.Errorf("interrupted; the command can be run again: %w", err))
		return ExitInterrupted
	}
	a.report(err)
	return ExitFailure
}

// usageError is a command line that cannot be carried out as it is written.
type usageError struct{ error }

func usage(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// arguments checks a command's arguments against their names. One in brackets may be left out.
func arguments(names ...string) cobra.PositionalArgs {
	return func(_ *cobra.Command, args []string) error {
		if len(args) > len(names) {
			return usage("the argument %q is one too many", args[len(names)])
		}
		if len(args) < len(names) && names[len(args)][0] != '[' {
			return usage("%s is missing", names[len(args)])
		}
		return nil
	}
}

// group returns a command that only holds others. Cobra alone would answer a misspelt one with success.
func group(use, short string, commands ...*cobra.Command) *cobra.Command {
	command := &cobra.Command{Use: use, Short: short, Args: cobra.NoArgs, RunE: func(command *cobra.Command, _ []string) error { return command.Help() }}
	command.AddCommand(commands...)
	return command
}

func (a *app) root() *cobra.Command {
	root := &cobra.Command{
		Use:   "muniment",
		Short: "Preserve folders as versioned OCFL objects",
		Long: `Muniment preserves folders as versioned OCFL objects, and gives any version back byte for byte.

  muniment ingest ./letters library/letters --data ./archive
  muniment log library/letters --data ./archive
  muniment export library/letters ./copy --version v1 --data ./archive`,
		Version: version(), SilenceErrors: true, SilenceUsage: true,
		PersistentPreRunE: func(command *cobra.Command, _ []string) error {
			err := errors.Join(command.ValidateRequiredFlags(), command.ValidateFlagGroups())
			a.began = err == nil
			return err
		},
	}
	root.SetOut(a.Stdout)
	root.SetErr(a.Stderr)
	flags := root.PersistentFlags()
	flags.StringVar(&a.data, "data", "", "the data `directory` (or MUNIMENT_DATA)")
	flags.BoolVar(&a.json, "json", false, "print the result as JSON")
	flags.BoolVar(&a.verbose, "verbose", false, "log what the server does, step by step")
	root.AddCommand(a.commands()...)
	return root
}

// version is the module's, as `go install` or `go build` recorded it.
func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
