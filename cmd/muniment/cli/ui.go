package cli

import (
	"context"
	"fmt"
	"io"
	"net/http"

	"github.com/spf13/cobra"

	"github.com/muniment-archive/muniment/cmd/muniment/server"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/model"
)

func (a *app) uiCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "ui",
		Short: "Print a link that signs a browser in to the UI",
		Long: `Print a link that signs one browser in to the UI of a running local server. It works once,
within an hour. The browser has the rights and the name of the client that asked for the link:
the administrator, or another with --client-id and MUNIMENT_CLIENT_SECRET.`,
		Args: arguments(),
	}
	needServer := adjusting(func(options *server.Options, _ []string) error {
		_, running, err := server.Running(options.Dir)
		if err == nil && !running {
			err = fmt.Errorf("no server is running on %s; start one with `muniment serve --data %s`, which prints a link", options.Dir, shellWord(options.Dir))
		}
		return err
	})
	return a.withClient(command, func(ctx context.Context, s *session, _ []string) error {
		link, err := s.SignInLink(ctx)
		if client.Status(err) == http.StatusNotFound {
			return fmt.Errorf("this server makes no links; sign in at %s/ui/", s.PreservationURL())
		} else if err != nil {
			return err
		}
		return a.print(link, func(w io.Writer) { printLink(w, link) })
	}, needServer)
}

func printLink(w io.Writer, link *model.SignInLink) {
	fmt.Fprintf(w, "Open this link within an hour to sign in to the UI as %s. It works once:\n  %s\n", safe(link.Agent), safe(link.URL))
}

// adminLink returns a link for a server that has just started. An interrupt at that moment is no failure of the start.
func adminLink(ctx context.Context, s *server.Server) (*model.SignInLink, error) {
	c, err := client.New(s.Direct)
	if err != nil {
		return nil, err
	}
	defer c.Close()
	return c.SignInLink(context.WithoutCancel(ctx))
}
