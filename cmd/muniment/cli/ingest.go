package cli

import (
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/muniment-archive/muniment/cmd/muniment/ingest"
	"github.com/muniment-archive/muniment/cmd/muniment/server"
)

func (a *app) ingestCommand() *cobra.Command {
	var options ingest.Options
	var source *ingest.Source
	var plain bool
	command := &cobra.Command{
		Use:   "ingest SOURCE PATH",
		Short: "Preserve a folder, or its changes, as an Archival Group",
		Long: `Preserve the folder SOURCE at the repository path PATH, making any missing containers.

A plain folder goes under objects/, and is described in METS. A BagIt bag, or a folder
with its own METS, goes in as it is. Run again, it sends only what has changed and makes
the next version mirror the source. Earlier versions are never altered.`,
		Example: "  muniment ingest ./letters library/letters --data ./archive",
		Args:    arguments("SOURCE", "PATH"),
		// A source that is refused leaves no trace, not even a new data directory.
		PreRunE: func(command *cobra.Command, args []string) (err error) {
			if options.Path, err = groupPath(args[1]); err != nil {
				return err
			}
			a.meter.Begin("Listing", 0)
			source, err = ingest.Scan(command.Context(), args[0], plain)
			return err
		},
	}
	flags := command.Flags()
	flags.StringVar(&options.Name, "name", "", "the group's `name` (default: the last part of PATH, or the title in its own METS)")
	flags.BoolVar(&plain, "plain", false, "put SOURCE under objects/ even if it is a bag or has its own METS")
	flags.BoolVarP(&options.DryRun, "dry-run", "n", false, "only say what has changed")
	flags.BoolVar(&options.AllowInfected, "allow-infected", false, "preserve files that a virus report in SOURCE marks as infected")
	flags.StringVar(&options.DiscardDeposit, "discard-deposit", "", "first delete the group's active deposit, with this `id`, and its files")
	return a.withClient(command, func(ctx context.Context, s *session, _ []string) error {
		result, err := a.ingest(ctx, s, source, options)
		if err != nil {
			return err
		}
		return a.print(result, func(w io.Writer) { printIngest(w, result, options.DryRun) })
	}, mayCreate, adjusting(func(own *server.Options, _ []string) error {
		own.AlsoAllow = append(own.AlsoAllow, source.Dir)
		return source.CheckApart(own.Dir)
	}))
}

func (a *app) ingest(ctx context.Context, s *session, source *ingest.Source, options ingest.Options) (ingest.Result, error) {
	options.Client, options.ClientID, options.Alone, options.Meter, options.Note = s.Client, s.clientID, s.own != nil, a.meter, a.note
	if s.layout != nil {
		options.Working = s.layout.Working()
	}
	return ingest.Run(ctx, source, options)
}

func printIngest(w io.Writer, r ingest.Result, dryRun bool) {
	changes := fmt.Sprintf("%d added, %d changed, %d removed", r.Added, r.Changed, r.Removed)
	switch {
	case !r.Differs:
		fmt.Fprintf(w, "Nothing has changed, so no version was made: %s is still at %s.\n", safe(r.Path), safe(r.Version))
	case dryRun:
		fmt.Fprintf(w, "This would make a version of %s with %s, %s: %s.\n", safe(r.Path), count(r.Files, "file"), size(r.Bytes), changes)
	default:
		fmt.Fprintf(w, "Preserved %s as %s: %s, %s (%s; sent %s).\n", safe(r.Path), safe(r.Version), count(r.Files, "file"), size(r.Bytes), changes, size(r.SentBytes))
	}
}
