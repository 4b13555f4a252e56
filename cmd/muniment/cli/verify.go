package cli

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/render"
)

func (a *app) verifyCommand() *cobra.Command {
	var request model.FixityRequest
	command := &cobra.Command{
		Use:   "verify [PATH]",
		Short: "Reread every stored byte, and name what is damaged",
		Long: `Reread every version of the Archival Group at PATH, or of all below a container, or of
everything, in the storage root and in each replica. Each changed, missing and unexpected file
is named. The exit status is 1 if damage remains, or if anything could not be read.

With --repair, a damaged file is restored from a copy whose digest is right, and the damaged
bytes are kept aside. With no good copy, nothing is changed.`,
		Example: "  muniment verify --data ./archive\n  muniment verify library/letters --repair --data ./archive --replica /mnt/copy",
		Args:    arguments("[PATH]"),
		PreRunE: func(_ *cobra.Command, args []string) (err error) {
			if len(args) > 0 {
				request.Path, err = repositoryPath(args[0])
			}
			return err
		},
	}
	command.Flags().BoolVar(&request.Repair, "repair", false, "restore what is damaged from a good copy")
	return a.withClient(command, func(ctx context.Context, s *session, _ []string) error {
		check, err := s.Check(ctx, request)
		if err != nil {
			return err
		}
		begun := false
		check, err = s.AwaitCheck(ctx, check.ID, func(progress model.Progress) {
			if !begun && progress.TotalBytes > 0 {
				begun = true
				a.meter.Begin("Verifying", progress.TotalBytes)
			}
			a.meter.Watch(progress)
		})
		if err != nil {
			return err
		}
		if err := a.print(check, func(w io.Writer) { writeCheck(w, check) }); err != nil {
			return err
		}
		return verdict(check)
	})
}

func writeCheck(w io.Writer, check *model.FixityCheck) {
	for _, event := range check.Problems {
		name := safe(event.Path)
		if event.Path == "" {
			name = "The storage root's own files"
		}
		fmt.Fprintf(w, "%s: %s\n", name, event.Outcome)
		for _, f := range event.Findings {
			fmt.Fprintf(w, "  %s %s in %s\n", f.Kind, findingName(f), safe(f.Location))
			for _, line := range []string{f.Detail, f.Repair} {
				if line != "" {
					fmt.Fprintf(w, "    %s\n", safeText(line))
				}
			}
			if f.SetAside != "" {
				fmt.Fprintf(w, "    the bytes that were there are kept at %s\n", safe(f.SetAside))
			}
		}
	}
	objects := check.Intact + check.Repaired + check.Damaged + check.Unchecked
	fmt.Fprintf(w, "Checked %s (%s, %s): %d intact", count(objects, "object"), count(check.Files, "stored file"), size(check.Bytes), check.Intact)
	for _, other := range []struct {
		n    int
		what string
	}{{check.Repaired, "repaired"}, {check.Damaged, "damaged"}, {check.Unchecked, "could not be checked"}} {
		if other.n > 0 {
			fmt.Fprintf(w, ", %d %s", other.n, other.what)
		}
	}
	fmt.Fprintln(w, ".")
}

// findingName gives the stored file, and its names in the group where those cannot be read off it.
func findingName(f model.FixityFinding) string {
	switch {
	case f.File == "":
		return "object"
	case len(f.Paths) == 0 || len(f.Paths) == 1 && strings.HasSuffix(f.File, "/content/"+f.Paths[0]):
		return safe(f.File)
	}
	return fmt.Sprintf("%s (holds %s)", safe(f.File), strings.Join(render.Map(f.Paths, safe), ", "))
}

func verdict(check *model.FixityCheck) error {
	switch {
	case check.Status != model.StatusCompleted:
		return fmt.Errorf("the check could not be finished: %s", check.Error)
	case check.Damaged > 0 && check.Repair:
		return fmt.Errorf("damage remains in %s; if a replica that this server was not given has a good copy, name it with --replica", count(check.Damaged, "object"))
	case check.Damaged > 0:
		return fmt.Errorf("there is damage in %s; `muniment verify --repair` restores it from a good copy", count(check.Damaged, "object"))
	case check.Unchecked > 0:
		return fmt.Errorf("%s could not be checked; mend the cause, and verify again", count(check.Unchecked, "object"))
	case check.Intact+check.Repaired == 0:
		return fmt.Errorf("nothing was checked: %q is being changed or removed", check.Path)
	}
	return nil
}
