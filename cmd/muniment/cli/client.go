package cli

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/model"
)

func (a *app) clientCommand() *cobra.Command {
	command := group("client", "Manage the clients that may call the APIs",
		a.clientCreate(), a.clientList(), a.clientChange(), a.clientRotate(), a.clientDelete())
	command.Aliases = []string{"clients"}
	return command
}

func addRightsFlags(command *cobra.Command, scopes, containers *[]string) {
	command.Flags().StringSliceVar(scopes, "scope", nil, "the client's `scopes`, from "+strings.Join(auth.ScopeNames(auth.Scopes()), ", "))
	command.Flags().StringArrayVar(containers, "container", nil, "confine the client to the container at this `path` (repeatable)")
}

func (a *app) clientCreate() *cobra.Command {
	var wanted model.NewClient
	command := &cobra.Command{
		Use: "create NAME --scope SCOPES", Short: "Register a client, and show its secret once", Args: arguments("NAME"),
		Example: "  muniment client create goobi --scope read,deposit --container library/digitised --data ./archive",
	}
	addRightsFlags(command, &wanted.Scopes, &wanted.Containers)
	command.Flags().StringVar(&wanted.ClientID, "id", "", "the client `id`, if not NAME; with an external issuer, the one in its tokens")
	command.MarkFlagsOneRequired("scope")
	return a.withClient(command, func(ctx context.Context, s *session, args []string) error {
		wanted.Name = args[0]
		return a.printClient(s.CreateClient(ctx, wanted))
	}, mayCreate)
}

func (a *app) clientList() *cobra.Command {
	command := &cobra.Command{Use: "list", Aliases: []string{"ls"}, Short: "List the clients", Args: arguments()}
	return a.withClient(command, func(ctx context.Context, s *session, _ []string) error {
		clients, err := s.Clients(ctx)
		if err != nil {
			return err
		}
		return a.print(clients, func(w io.Writer) {
			fmt.Fprintln(w, "ID\tNAME\tSCOPES\tCONTAINERS")
			for _, c := range clients {
				fmt.Fprintf(w, "%s\t%s\t%s\t%s\n", safe(c.ClientID), safe(c.Name), safe(strings.Join(c.Scopes, ",")), confinement(c.Containers))
			}
		})
	})
}

func (a *app) clientChange() *cobra.Command {
	var name string
	var scopes, containers []string
	var anywhere bool
	command := &cobra.Command{Use: "change ID", Short: "Replace a client's name, scopes or containers", Args: arguments("ID")}
	addRightsFlags(command, &scopes, &containers)
	command.Flags().StringVar(&name, "name", "", "the `name` recorded against what the client does")
	command.Flags().BoolVar(&anywhere, "all-containers", false, "lift the client's confinement")
	command.MarkFlagsOneRequired("name", "scope", "container", "all-containers")
	command.MarkFlagsMutuallyExclusive("container", "all-containers")
	return a.withClient(command, func(ctx context.Context, s *session, args []string) error {
		patch := model.ClientPatch{Name: model.Text(name)}
		if scopes != nil {
			patch.Scopes = &scopes
		}
		if containers != nil || anywhere {
			patch.Containers = new(append([]string{}, containers...))
		}
		return a.printClient(s.ChangeClient(ctx, args[0], patch))
	})
}

func (a *app) clientRotate() *cobra.Command {
	command := &cobra.Command{Use: "rotate ID", Short: "Give a client a new secret, and end its tokens", Args: arguments("ID")}
	return a.withClient(command, func(ctx context.Context, s *session, args []string) error {
		return a.printClient(s.RotateSecret(ctx, args[0]))
	})
}

func (a *app) clientDelete() *cobra.Command {
	command := &cobra.Command{Use: "delete ID", Short: "Remove a client, and end its tokens", Args: arguments("ID")}
	return a.withClient(command, func(ctx context.Context, s *session, args []string) error {
		if err := s.DeleteClient(ctx, args[0]); err != nil {
			return err
		}
		return a.print(map[string]string{"deleted": args[0]}, func(w io.Writer) { fmt.Fprintf(w, "Deleted the client %s.\n", safe(args[0])) })
	})
}

func (a *app) printClient(c *model.Client, err error) error {
	if err != nil {
		return err
	}
	return a.print(c, func(w io.Writer) {
		fmt.Fprintf(w, "Client id\t%s\nName\t%s\nScopes\t%s\nContainers\t%s\n", safe(c.ClientID), safe(c.Name), safe(strings.Join(c.Scopes, ",")), confinement(c.Containers))
		if c.ClientSecret != "" {
			fmt.Fprintf(w, "Secret\t%s\nKeep the secret now: only its hash is stored.\n", safe(c.ClientSecret))
		}
	})
}

func confinement(containers []string) string {
	shown := make([]string, len(containers))
	for i, path := range containers {
		shown[i] = safe(path)
	}
	return cmp.Or(strings.Join(shown, ", "), "(all)")
}
