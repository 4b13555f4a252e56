package cli

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/muniment-archive/muniment/shared/model"
)

func (a *app) amLocationList() *cobra.Command {
	command := &cobra.Command{Use: "list", Aliases: []string{"ls"}, Short: "List the locations", Args: arguments()}
	return a.withClient(command, func(ctx context.Context, s *session, _ []string) error {
		locations, err := s.ArchivematicaLocations(ctx)
		if err != nil {
			return err
		}
		return a.print(locations, func(w io.Writer) { writeLocations(w, locations...) })
	})
}

func writeLocations(w io.Writer, locations ...model.ArchivematicaLocation) {
	fmt.Fprintln(w, "UUID\tPURPOSE\tSPACE\tPATH\tUSED\tNOTES")
	for _, l := range locations {
		var notes []string
		if l.Default {
			notes = append(notes, "default")
		}
		if !l.Enabled {
			notes = append(notes, "disabled")
		}
		if l.Quota > 0 {
			notes = append(notes, "quota "+size(l.Quota))
		}
		if len(l.Replicators) > 0 {
			notes = append(notes, count(len(l.Replicators), "replicator"))
		}
		fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%s\t%s\n", l.UUID, l.Purpose, l.Protocol, safe(l.Bucket+l.Path), size(l.Used), strings.Join(notes, ", "))
	}
}

func (a *app) amLocationChange() *cobra.Command {
	var patch model.ArchivematicaLocationPatch
	command := &cobra.Command{Use: "change UUID", Short: "Change a location's quota, pipelines or replicators", Args: arguments("UUID")}
	flags := command.Flags()
	quota := flags.Int64("quota", 0, "the most `bytes` that its packages may take; 0 is no limit")
	enabled := flags.Bool("enabled", true, "whether it can be used; --enabled=false hides it")
	pipelines := flags.StringSlice("pipeline", nil, "the `UUIDs` of all the pipelines that use it")
	replicators := flags.StringSlice("replicator", nil, "the `UUIDs` of all the RP locations that get a replica of each AIP stored in it; \"\" for none")
	flags.BoolVar(&patch.Default, "default", false, "make it the default for its purpose")
	command.MarkFlagsOneRequired("quota", "enabled", "pipeline", "replicator", "default")
	return a.withClient(command, func(ctx context.Context, s *session, args []string) error {
		patch.Quota, patch.Enabled = ifGiven(command, "quota", quota), ifGiven(command, "enabled", enabled)
		patch.Pipelines, patch.Replicators = ifGiven(command, "pipeline", pipelines), ifGiven(command, "replicator", replicators)
		location, err := s.ChangeArchivematicaLocation(ctx, args[0], patch)
		if err != nil {
			return err
		}
		return a.print(location, func(w io.Writer) { writeLocations(w, *location) })
	})
}

// ifGiven returns a flag's value, or nil if the flag was not given.
func ifGiven[T any](command *cobra.Command, flag string, value *T) *T {
	if command.Flags().Changed(flag) {
		return value
	}
	return nil
}

func (a *app) amCallbackCreate() *cobra.Command {
	var wanted model.ArchivematicaCallback
	var headers []string
	command := &cobra.Command{
		Use: "create EVENT URL", Short: "Add a callback", Args: arguments("EVENT", "URL"),
		Long: "Add a callback. EVENT is post_store_aip, post_store_aic, post_store_dip, post_store or post_decision. " +
			"The URL and body may hold <package_uuid> and <package_name>, or for post_store <source_id>. The URL's host must be listed with --allow-host.",
		Example: "  muniment archivematica callback create post_store_dip 'https://atom.example.org/stored/<package_uuid>' --data ./archive",
	}
	command.Flags().StringVar(&wanted.Method, "method", "", "the HTTP `method` (default POST)")
	command.Flags().StringVar(&wanted.Body, "body", "", "the `text` to send")
	command.Flags().StringArrayVar(&headers, "header", nil, "a header, as `'Name: value'` (repeatable)")
	command.Flags().IntVar(&wanted.ExpectedStatus, "expect", 0, "the `status` that means success (default any from 200 to 299)")
	return a.withClient(command, func(ctx context.Context, s *session, args []string) error {
		wanted.Event, wanted.URL, wanted.Headers = args[0], args[1], map[string]string{}
		for _, header := range headers {
			name, value, ok := strings.Cut(header, ":")
			if !ok {
				return usage("write --header as 'Name: value'")
			}
			wanted.Headers[strings.TrimSpace(name)] = strings.TrimSpace(value)
		}
		callback, err := s.CreateArchivematicaCallback(ctx, wanted)
		if err != nil {
			return err
		}
		return a.print(callback, func(w io.Writer) { fmt.Fprintf(w, "Added the callback %s.\n", callback.ID) })
	})
}

func (a *app) amCallbackList() *cobra.Command {
	command := &cobra.Command{Use: "list", Aliases: []string{"ls"}, Short: "List the callbacks", Args: arguments()}
	return a.withClient(command, func(ctx context.Context, s *session, _ []string) error {
		callbacks, err := s.ArchivematicaCallbacks(ctx)
		if err != nil {
			return err
		}
		return a.print(callbacks, func(w io.Writer) {
			fmt.Fprintln(w, "ID\tEVENT\tMETHOD\tURL")
			for _, c := range callbacks {
				fmt.Fprintf(w, "%s\t%s\t%s\t%s\n", c.ID, c.Event, c.Method, safe(c.URL))
			}
		})
	})
}

func (a *app) amCallbackDelete() *cobra.Command {
	command := &cobra.Command{Use: "delete ID", Short: "Remove a callback", Args: arguments("ID")}
	return a.withClient(command, func(ctx context.Context, s *session, args []string) error {
		if err := s.DeleteArchivematicaCallback(ctx, args[0]); err != nil {
			return err
		}
		return a.print(map[string]string{"deleted": args[0]}, func(w io.Writer) { fmt.Fprintf(w, "Deleted the callback %s.\n", safe(args[0])) })
	})
}
