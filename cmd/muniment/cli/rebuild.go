package cli

import (
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/muniment-archive/muniment/cmd/muniment/server"
	"github.com/muniment-archive/muniment/shared/fault"
)

func (a *app) rebuildCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "rebuild",
		Short: "Restore the catalogue from the storage root, or adopt one that Fedora wrote",
		Args:  arguments(),
	}
	uncatalogued := adjusting(func(options *server.Options, _ []string) error {
		options.Checks = nil
		return nil
	})
	return a.withClient(command, func(ctx context.Context, s *session, _ []string) error {
		a.meter.Begin("Reading the storage root", 0)
		result, err := s.Rebuild(ctx, nil)
		if err != nil {
			return err
		}
		err = a.print(result, func(w io.Writer) {
			fmt.Fprintf(w, "Catalogued %s with %s, %s and %s.\n", count(result.ArchivalGroups, "Archival Group"),
				count(result.Versions, "version"), count(result.Containers, "container"), count(result.Tombstones, "tombstone"))
		})
		if err != nil || len(result.Errors) == 0 {
			return err
		}
		incomplete := fault.New(fault.Damaged, "the rebuild met %s:", count(len(result.Errors), "problem"))
		for _, problem := range result.Errors {
			incomplete.Items = append(incomplete.Items, fault.Item(problem))
		}
		return incomplete
	}, uncatalogued)
}
