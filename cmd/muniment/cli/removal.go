package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

func (a *app) removalCommand() *cobra.Command {
	command := &cobra.Command{Use: "removal", Short: "Destroy an Archival Group: one agent asks, and another approves"}
	command.AddCommand(a.requestRemovalCommand(), a.listRemovalsCommand(), a.approveRemovalCommand(), a.rejectRemovalCommand())
	return command
}

func (a *app) requestRemovalCommand() *cobra.Command {
	command := &cobra.Command{Use: "request PATH --reason TEXT", Short: "Ask for a group and all its versions to be destroyed", Args: arguments("PATH")}
	reason := command.Flags().String("reason", "", "why; it is kept with the tombstone")
	return a.withClient(command, func(ctx context.Context, s *session, args []string) error {
		path, err := groupPath(args[0])
		if err != nil {
			return err
		}
		asked, err := s.RequestRemoval(ctx, path, *reason)
		if err != nil {
			return err
		}
		return a.print(asked, func(w io.Writer) {
			fmt.Fprintf(w, "Nothing is removed until another agent runs: muniment removal approve %s --client-id THEIR_ID\n", safe(names.Base(asked.ID)))
		})
	})
}

func (a *app) listRemovalsCommand() *cobra.Command {
	command := &cobra.Command{Use: "list", Short: "List removals, newest first", Args: arguments()}
	status := command.Flags().String("status", "", "only those that are pending, rejected, running, completed or failed")
	return a.withClient(command, func(ctx context.Context, s *session, _ []string) error {
		removals, err := s.Removals(ctx, *status)
		if err != nil {
			return err
		}
		return a.print(removals, func(w io.Writer) {
			fmt.Fprintln(w, "ID\tSTATUS\tGROUP\tASKED BY\tDECIDED BY\tREASON")
			for _, r := range removals {
				fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%s\t%s\n", safe(names.Base(r.ID)), safe(r.Status), removedGroup(&r), agentName(r.RequestedBy), cmp.Or(agentName(r.DecidedBy), "-"), safe(r.Reason))
			}
		})
	})
}

func (a *app) approveRemovalCommand() *cobra.Command {
	command := &cobra.Command{Use: "approve ID", Short: "Destroy the group that another agent asked to remove; this cannot be undone", Args: arguments("ID")}
	comment := command.Flags().String("comment", "", "a remark for the audit record")
	return a.withClient(command, func(ctx context.Context, s *session, args []string) error {
		if _, err := s.ApproveRemoval(ctx, args[0], *comment); err != nil {
			return err
		}
		a.meter.Begin("Removing", 0)
		done, err := s.AwaitRemoval(ctx, args[0])
		if err != nil {
			return err
		}
		err = a.print(done, func(w io.Writer) { fmt.Fprintf(w, "Removed %s, and left its tombstone.\n", removedGroup(done)) })
		for _, away := range done.ReplicasNotReached {
			a.note("The replica %s was not named this time, and may still hold the group. `muniment replicas --replica %[1]s` erases it there.", away)
		}
		return err
	})
}

func (a *app) rejectRemovalCommand() *cobra.Command {
	command := &cobra.Command{Use: "reject ID", Short: "Close a request, and remove nothing", Args: arguments("ID")}
	comment := command.Flags().String("comment", "", "a remark for the audit record")
	return a.withClient(command, func(ctx context.Context, s *session, args []string) error {
		rejected, err := s.RejectRemoval(ctx, args[0], *comment)
		if err != nil {
			return err
		}
		return a.print(rejected, func(w io.Writer) { fmt.Fprintf(w, "Rejected; %s is kept.\n", removedGroup(rejected)) })
	})
}

func removedGroup(r *model.Removal) string {
	path, err := names.FromID(r.ArchivalGroup)
	if err != nil {
		path = r.ArchivalGroup
	}
	return safe(path)
}
