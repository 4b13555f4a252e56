package cli

import (
	"context"
	"fmt"
	"io"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/muniment-archive/muniment/cmd/muniment/retrieve"
	"github.com/muniment-archive/muniment/cmd/muniment/server"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host/local"
)

func (a *app) exportCommand() *cobra.Command {
	var options retrieve.Options
	command := &cobra.Command{
		Use:   "export PATH DEST",
		Short: "Write a version of an Archival Group into a folder, verified",
		Long: `Write the files of the Archival Group at PATH into the folder DEST, checking each against
its digest. No file in DEST is ever replaced, and one that is already right is left alone,
so an export that was interrupted can be run again.`,
		Example: "  muniment export library/letters ./copy --version v1 --data ./archive",
		Args:    arguments("PATH", "DEST"),
		PreRunE: func(_ *cobra.Command, args []string) (err error) {
			if args[1] == "" {
				return usage("DEST is empty; name a folder")
			}
			if options.Dest, err = filepath.Abs(args[1]); err == nil {
				options.Path, err = groupPath(args[0])
			}
			return err
		},
	}
	command.Flags().StringVar(&options.Version, "version", "", "the `version`, such as v2 (default: the latest)")
	command.Flags().BoolVar(&options.Bag, "bag", false, "write a BagIt 1.0 bag, with the group's files in data/")
	return a.withClient(command, func(ctx context.Context, s *session, _ []string) error {
		options.Client, options.SameMachine, options.Meter = s.Client, s.layout != nil, a.meter
		result, err := retrieve.Run(ctx, options)
		if err != nil {
			return err
		}
		return a.print(result, func(w io.Writer) {
			fmt.Fprintf(w, "Exported %s of %s to %s: %s, %s, all verified.\n",
				safe(result.Version), safe(result.Path), safe(result.Destination), count(result.Files, "file"), size(result.Bytes))
		})
	}, adjusting(func(own *server.Options, _ []string) error {
		if local.Within(own.Dir, options.Dest) {
			return fault.New(fault.Invalid, "%s is inside the data directory; export to a folder outside it", options.Dest)
		}
		own.AlsoAllow = append(own.AlsoAllow, options.Dest)
		return nil
	}))
}
