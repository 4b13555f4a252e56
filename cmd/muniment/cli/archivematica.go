package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/muniment-archive/muniment/cmd/muniment/server"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
)

func (a *app) archivematicaCommand() *cobra.Command {
	command := group("archivematica", "Manage the Archivematica Storage Service API",
		group("key", "Manage its users' API keys", a.amKeyCreate(), a.amKeyList(), a.amKeyDelete()),
		group("request", "Review requests to delete or recover packages", a.amRequestList(), a.amDecide("approve", "Approve a request, and wait until it has been carried out"), a.amDecide("reject", "Reject a request")),
		group("location", "List and change locations", a.amLocationList(), a.amLocationChange()),
		group("callback", "Manage the calls made when packages are stored", a.amCallbackCreate(), a.amCallbackList(), a.amCallbackDelete()),
		a.amRegister())
	command.Aliases = []string{"am"}
	return command
}

func (a *app) amKeyCreate() *cobra.Command {
	var wanted model.NewArchivematicaKey
	command := &cobra.Command{
		Use: "create USER", Short: "Give a user an API key, and show it once", Args: arguments("USER"),
		Long:    "Give a user an API key, and show it once. To keep a key that clients already hold, put it in MUNIMENT_ARCHIVEMATICA_KEY.",
		Example: "  muniment archivematica key create dashboard --data ./archive",
	}
	command.Flags().BoolVar(&wanted.Reviewer, "reviewer", false, "let the user decide other people's deletion requests")
	command.Flags().BoolVar(&wanted.Replace, "replace", false, "end the user's present key, if there is one")
	return a.withClient(command, func(ctx context.Context, s *session, args []string) error {
		wanted.User, wanted.APIKey = args[0], a.Getenv("MUNIMENT_ARCHIVEMATICA_KEY")
		key, err := s.CreateArchivematicaKey(ctx, wanted)
		if err != nil {
			return err
		}
		return a.print(key, func(w io.Writer) {
			fmt.Fprintf(w, "User\t%s\nReviewer\t%t\nAPI key\t%s\nKeep the key now: only its hash is stored.\n", safe(key.User), key.Reviewer, safe(key.APIKey))
		})
	}, mayCreate)
}

func (a *app) amKeyList() *cobra.Command {
	command := &cobra.Command{Use: "list", Aliases: []string{"ls"}, Short: "List the users", Args: arguments()}
	return a.withClient(command, func(ctx context.Context, s *session, _ []string) error {
		list, err := s.ArchivematicaKeys(ctx)
		if err != nil {
			return err
		}
		return a.print(list.Keys, func(w io.Writer) {
			fmt.Fprintln(w, "USER\tREVIEWER\tCREATED\tBY")
			for _, key := range list.Keys {
				fmt.Fprintf(w, "%s\t%t\t%s\t%s\n", safe(key.User), key.Reviewer, when(key.Created), safe(key.CreatedBy))
			}
		})
	})
}

func (a *app) amKeyDelete() *cobra.Command {
	command := &cobra.Command{Use: "delete USER", Short: "End a user's API key", Args: arguments("USER")}
	return a.withClient(command, func(ctx context.Context, s *session, args []string) error {
		if err := s.DeleteArchivematicaKey(ctx, args[0]); err != nil {
			return err
		}
		return a.print(map[string]string{"deleted": args[0]}, func(w io.Writer) { fmt.Fprintf(w, "Deleted the key of %s.\n", safe(args[0])) })
	})
}

func (a *app) amRequestList() *cobra.Command {
	var all bool
	command := &cobra.Command{Use: "list", Aliases: []string{"ls"}, Short: "List the requests that await a decision", Args: arguments()}
	command.Flags().BoolVar(&all, "all", false, "also list those that were decided")
	return a.withClient(command, func(ctx context.Context, s *session, _ []string) error {
		status := model.ArchivematicaPending
		if all {
			status = ""
		}
		requests, err := s.ArchivematicaRequests(ctx, status)
		if err != nil {
			return err
		}
		return a.print(requests, func(w io.Writer) {
			fmt.Fprintln(w, "ID\tKIND\tSTATUS\tPACKAGE\tASKED\tBY\tREASON")
			for _, r := range requests {
				fmt.Fprintf(w, "%d\t%s\t%s\t%s\t%s\t%s (%s)\t%s\n", r.ID, r.Kind, r.Status, safe(r.PackageName), when(r.Created), safe(r.RequestedBy), safe(r.UserEmail), safe(r.Reason))
			}
		})
	})
}

func (a *app) amDecide(verb, short string) *cobra.Command {
	decision := model.ArchivematicaDecision{Decision: verb}
	command := &cobra.Command{Use: verb + " ID --reason TEXT", Short: short, Args: arguments("ID")}
	command.Flags().StringVar(&decision.Reason, "reason", "", "why, in a few `words` that are kept with the request")
	command.MarkFlagsOneRequired("reason")
	return a.withClient(command, func(ctx context.Context, s *session, args []string) error {
		id, err := strconv.Atoi(args[0])
		if err != nil {
			return usage("ID is a request's number, not %q", args[0])
		}
		request, err := s.DecideArchivematicaRequest(ctx, id, decision)
		if err != nil {
			return err
		}
		if verb == "approve" {
			if _, err := a.amWait(ctx, s, request.Job, "Carrying it out"); err != nil {
				return fmt.Errorf("request %d was approved, but not carried out: %w", id, err)
			}
			request.Status = model.ArchivematicaApproved
		}
		return a.print(request, func(w io.Writer) {
			fmt.Fprintf(w, "The request to %s %s is %s.\n", request.Kind, safe(request.PackageName), request.Status)
		})
	})
}

func (a *app) amWait(ctx context.Context, s *session, id int, doing string) (*model.ArchivematicaJob, error) {
	a.meter.Begin(doing, 0)
	job, err := s.WaitForArchivematicaJob(ctx, id)
	if err == nil && job.Error != "" {
		err = errors.New(job.Error)
	}
	return job, err
}

func (a *app) amRegister() *cobra.Command {
	var wanted model.ArchivematicaRegistration
	command := &cobra.Command{
		Use: "register STORE", Short: "Register the packages that are already in an AIP store", Args: arguments("STORE"),
		Long: "Register the packages that are already in a store, which is a folder, an s3:// URI or a location's UUID. " +
			"Each is read once, for its digests, and nothing in the store is changed. Running it again registers only what is new.",
		Example: "  muniment archivematica register /var/archivematica/sharedDirectory/www/AIPsStore --pointers /var/archivematica/storage_service --data ./archive",
	}
	flags := command.Flags()
	flags.StringVar(&wanted.Purpose, "purpose", "", "what a folder holds: `AS` for AIPs (the default), DS for DIPs or BL for a backlog")
	flags.StringVar(&wanted.Pipeline, "pipeline", "", "the `UUID` of the pipeline that the packages came from, if there are several")
	flags.StringVar(&wanted.Pointers, "pointers", "", "the `folder` of the former Storage Service's pointer files, which each AIP must agree with")
	// folders makes the folders that the arguments name absolute, and returns them.
	folders := func(args []string) (named []string, err error) {
		wanted.Store = args[0]
		for _, text := range []*string{&wanted.Store, &wanted.Pointers} {
			if _, notUUID := registry.ParseUUID(*text); *text != "" && notUUID != nil {
				uri, err := server.Location(*text)
				if err != nil {
					return nil, err
				}
				*text = uri.String()
				named = append(named, *text)
			}
		}
		return named, nil
	}
	allow := adjusting(func(options *server.Options, args []string) error {
		named, err := folders(args)
		options.Allow = append(options.Allow, named...)
		return err
	})
	return a.withClient(command, func(ctx context.Context, s *session, args []string) error {
		if _, err := folders(args); err != nil {
			return err
		}
		job, err := s.RegisterArchivematicaStore(ctx, wanted)
		if err == nil {
			job, err = a.amWait(ctx, s, job.ID, "Reading the packages")
		}
		if err == nil {
			err = a.print(job, func(w io.Writer) { fmt.Fprintf(w, "Location %s: %s.\n", job.Location, job.Result) })
		}
		if err != nil {
			return err
		}
		if s.own != nil && strings.Contains(wanted.Store, "://") {
			a.note("To use these packages, start the server with --allow %s.", strings.TrimPrefix(args[0], "file://"))
		}
		if len(job.Errors) == 0 {
			return nil
		}
		failure := fault.New(fault.Unprocessable, "%s could not be registered:", count(len(job.Errors), "package"))
		for _, item := range job.Errors {
			failure = failure.With(fault.Item(item))
		}
		return failure
	}, mayCreate, allow)
}
