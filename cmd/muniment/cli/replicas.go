package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/replica"
)

func (a *app) replicasCommand() *cobra.Command {
	var retry bool
	command := &cobra.Command{
		Use:   "replicas",
		Short: "Show how far each replica lags",
		Long: `Show what each replica still lacks. The exit status is 1 if anything could not be copied.
On a data directory that no server is serving, the replicas are first brought up to date.`,
		Example: "  muniment replicas --data ./archive --replica /mnt/copy",
		Args:    arguments(),
	}
	command.Flags().BoolVar(&retry, "retry", false, "try again now whatever failed, and wait for it")
	return a.withClient(command, func(ctx context.Context, s *session, _ []string) (err error) {
		a.meter.Begin("Copying", 0)
		if s.own != nil {
			err = replica.CatchUp(ctx, s.own.Host.Host)
		} else if retry {
			_, err = s.RetryReplicas(ctx)
		}
		if err != nil {
			return err
		}
		var list []model.Replica
		err = client.Poll(ctx, func() (done bool, err error) {
			list, err = s.Replicas(ctx)
			return !retry || !slices.ContainsFunc(list, func(r model.Replica) bool { return r.More || r.Pending > r.Failing }), err
		})
		if err != nil {
			return err
		}
		if err := a.print(list, func(w io.Writer) { writeReplicas(w, list) }); err != nil {
			return err
		}
		// A server of the command's own reports failures as it closes.
		if s.own == nil && slices.ContainsFunc(list, func(r model.Replica) bool { return r.Failing > 0 }) {
			return errors.New("some objects could not be copied; mend the cause, and run `muniment replicas --retry`")
		}
		return nil
	})
}

func writeReplicas(w io.Writer, list []model.Replica) {
	if len(list) == 0 {
		fmt.Fprintln(w, "There are no replicas; name one with --replica.")
	}
	for _, r := range list {
		if r.InSync {
			fmt.Fprintf(w, "%s is up to date.\n", safe(r.Location))
			continue
		}
		waiting := count(r.Pending, "object")
		if r.More {
			waiting = "at least " + waiting
		}
		fmt.Fprintf(w, "%s is %s behind, with %s waiting.\n", safe(r.Location), time.Duration(r.LagSeconds)*time.Second, waiting)
		for _, f := range r.Failures {
			fmt.Fprintf(w, "  %s: %s (next try %s)\n", safe("/"+f.Path), safeText(f.Error), when(f.NextTry))
		}
	}
}
