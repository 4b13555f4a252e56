package cli

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"github.com/muniment-archive/muniment/shared/model"
)

// shownChanges is how many of a version's changes `log` prints unless it is asked for all.
const shownChanges = 20

// logged is one version in `log`.
type logged struct {
	model.VersionSummary
	Changes *model.Changes `json:"changes,omitempty"`
}

func (a *app) logCommand() *cobra.Command {
	var brief, all bool
	command := &cobra.Command{
		Use:   "log PATH",
		Short: "Show an Archival Group's versions, and what each changed",
		Args:  arguments("PATH"),
	}
	command.Flags().BoolVar(&brief, "brief", false, "count each version's changes without naming them")
	command.Flags().BoolVar(&all, "all", false, fmt.Sprintf("name every change, not only %d a version; --json always does", shownChanges))
	return a.withClient(command, func(ctx context.Context, s *session, args []string) error {
		path, err := groupPath(args[0])
		if err != nil {
			return err
		}
		history, err := s.History(ctx, path)
		if err != nil {
			return err
		}
		var versions []logged
		for _, summary := range slices.Backward(history.Versions) {
			version := logged{VersionSummary: summary}
			if !brief {
				if version.Changes, err = s.Changes(ctx, path, "", summary.Version.OCFLVersion); err != nil {
					return err
				}
			}
			versions = append(versions, version)
		}
		return a.print(versions, func(w io.Writer) {
			for _, version := range versions {
				version.print(w, all)
			}
		})
	})
}

func (v logged) print(w io.Writer, all bool) {
	fmt.Fprintf(w, "%s  %s  %s  %s, %s: %d added, %d changed, %d removed, %d renamed\n", safe(v.Version.OCFLVersion), when(v.Version.MementoDateTime),
		agentName(v.CreatedBy), count(v.Files, "file"), size(v.Bytes), v.Added, v.Changed, v.Removed, v.Renamed)
	if v.Changes == nil {
		return
	}
	lines := 0
	for _, kind := range []struct {
		word, suffix string
		paths        []string
	}{
		{"removed", "", v.Changes.Removed}, {"changed", "", v.Changes.Changed}, {"renamed", "", v.Changes.Renamed}, {"added", "", v.Changes.Added},
		{"removed", "/", v.Changes.FoldersRemoved}, {"added", "/", v.Changes.FoldersAdded},
	} {
		for _, path := range kind.paths {
			if lines++; all || lines <= shownChanges {
				fmt.Fprintf(w, "    %-7s  %s\n", kind.word, safe(path+kind.suffix))
			}
		}
	}
	if !all && lines > shownChanges {
		fmt.Fprintf(w, "    and %d more; --all names them\n", lines-shownChanges)
	}
}
