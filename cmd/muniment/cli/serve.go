package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/muniment-archive/muniment/cmd/muniment/server"
)

func (a *app) serveCommand() *cobra.Command {
	var flags serverFlags
	var withSample bool
	command := &cobra.Command{
		Use:   "serve --data DIR",
		Short: "Serve the APIs from a data directory",
		Long: `Serve the UI, the Preservation API, the Storage API, an S3 endpoint for deposits and the
Archivematica API, until interrupted. The OCFL storage root is DIR/ocfl.

Once it is ready, the server writes its URLs and an administrator's credentials to
DIR/connection.json. Each setting is also a variable: --oidc-issuer is MUNIMENT_OIDC_ISSUER.`,
		Args: arguments(),
		RunE: func(command *cobra.Command, _ []string) error { return a.serve(command.Context(), &flags, withSample) },
	}
	flags.addServing(command.Flags())
	flags.addShared(command.Flags())
	command.Flags().BoolVar(&withSample, "sample", false, "preserve a small sample folder if the repository is empty, and say what to try")
	return command
}

func (a *app) serve(ctx context.Context, flags *serverFlags, withSample bool) error {
	options, err := a.serverOptions(flags, slog.LevelInfo)
	if err != nil {
		return err
	}
	s, err := server.Start(ctx, options)
	if err != nil {
		return err
	}
	if err = a.announce(ctx, s, options.NoAuth); err == nil && withSample {
		err = a.showSample(ctx, s, options.Dir)
	}
	if err != nil {
		return errors.Join(err, s.Close(ctx))
	}
	return s.Wait(ctx)
}

// announce says where the server is. Lasting secrets stay in connection.json, out of logs.
func (a *app) announce(ctx context.Context, s *server.Server, noAuth bool) error {
	link, err := adminLink(ctx, s)
	if err != nil {
		return fmt.Errorf("making a link to the UI: %w", err)
	}
	ready := struct {
		Preservation  string `json:"preservation"`
		Storage       string `json:"storage"`
		S3            string `json:"s3"`
		Archivematica string `json:"archivematica,omitempty"`
		Root          string `json:"root"`
		Connection    string `json:"connection"`
		SignIn        string `json:"signIn"`
	}{s.Connection.Preservation, s.Connection.Storage, s.Connection.S3.Endpoint, s.Host.ArchivematicaURL, s.Host.Root.String(), s.Host.Layout.Connection(), link.URL}
	return a.print(ready, func(w io.Writer) {
		fmt.Fprintln(w, "Muniment is ready. Stop it with Ctrl-C.")
		fmt.Fprintf(w, "  Preservation API\t%s\n  Storage API\t%s\n  S3, for deposits\t%s\n", ready.Preservation, ready.Storage, ready.S3)
		if ready.Archivematica != "" {
			fmt.Fprintf(w, "  Archivematica API\t%s\n", ready.Archivematica)
		}
		fmt.Fprintf(w, "  OCFL storage root\t%s\n  Credentials\t%s\n", ready.Root, safe(ready.Connection))
		if noAuth {
			fmt.Fprintln(w, "Authentication is off: every program on this machine is an administrator.")
			fmt.Fprintf(w, "The UI is at %s\n", link.URL)
		} else {
			printLink(w, link)
		}
	})
}
