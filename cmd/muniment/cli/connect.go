package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/muniment-archive/muniment/cmd/muniment/server"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/host/local"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/route"
)

// session is a client command's way to a server.
type session struct {
	*client.Client
	// layout is the server's data directory, or nil if it is remote.
	layout *local.Layout
	// own is the server that was started for this command, if one was.
	own *server.Server
	// clientID is whose credentials are used, or "" if that is not known.
	clientID string
}

// connector finds the server that a client command's flags name.
type connector struct {
	*app
	// create lets the command make a data directory that does not exist.
	create bool
	adjust func(options *server.Options, args []string) error

	server      serverFlags
	serverFlags *pflag.FlagSet
	file        string
	remote      model.Connection
	scopes      []string
}

// mayCreate is an option of withClient, for a command that can be the first on a data directory.
func mayCreate(c *connector) { c.create = true }

// adjusting is an option of withClient. With a data directory, adjust can refuse it, or change
// the options of the server that is started if none is running there.
func adjusting(adjust func(options *server.Options, args []string) error) func(*connector) {
	return func(c *connector) { c.adjust = adjust }
}

// withClient gives a command the flags that name a server, and has it run with a session there.
func (a *app) withClient(command *cobra.Command, run func(ctx context.Context, s *session, args []string) error, options ...func(*connector)) *cobra.Command {
	c := &connector{app: a, serverFlags: pflag.NewFlagSet("server", pflag.ContinueOnError)}
	for _, option := range options {
		option(c)
	}
	c.addFlags(command)
	command.RunE = func(command *cobra.Command, args []string) error {
		ctx := command.Context()
		s, err := c.connect(ctx, args)
		if err != nil {
			return err
		}
		defer s.Close()
		err = run(ctx, s, args)
		if s.own != nil {
			a.meter.Begin("Finishing", 0)
			err = errors.Join(err, s.own.Close(ctx))
		}
		return err
	}
	return command
}

func (c *connector) addFlags(command *cobra.Command) {
	flags := command.Flags()
	flags.StringVar(&c.file, "connection", "", "use the server that a connection.json `file` names (or MUNIMENT_CONNECTION)")
	flags.StringVar(&c.remote.Preservation, "url", "", "use the Preservation API at this `URL` (or MUNIMENT_URL)")
	flags.StringVar(&c.remote.Storage, "storage-url", "", "with --url, the Storage API's `URL` (or MUNIMENT_STORAGE_URL)")
	flags.StringVar(&c.remote.TokenURL, "token-url", "", "with --url, the token endpoint's `URL`, if not the built-in one (or MUNIMENT_TOKEN_URL)")
	flags.StringVar(&c.remote.ClientID, "client-id", "", "act as the client with this `id` (or MUNIMENT_CLIENT_ID); its secret is MUNIMENT_CLIENT_SECRET")
	flags.StringSliceVar(&c.scopes, "token-scope", nil, "a `scope` to ask the issuer for, where it demands one (or MUNIMENT_TOKEN_SCOPE)")

	// `serve` explains these. In every command's help they would bury its own flags.
	c.server.addShared(c.serverFlags)
	c.serverFlags.VisitAll(func(flag *pflag.Flag) { flag.Hidden = flag.Name != "replica" })
	flags.AddFlagSet(c.serverFlags)
}

func (c *connector) connect(ctx context.Context, args []string) (*session, error) {
	s := &session{}
	connection, err := c.locate(ctx, s, args)
	if err != nil {
		return nil, err
	}
	if s.own == nil {
		c.serverFlags.VisitAll(func(flag *pflag.Flag) {
			if flag.Changed {
				c.note("--%s is ignored: the server at %s is already running, with its own settings.", flag.Name, connection.Preservation)
			}
		})
	}
	if s.Client, err = c.newClient(s, connection); err != nil && s.own != nil {
		err = errors.Join(err, s.own.Close(ctx))
	}
	return s, err
}

// locate finds the server. A flag beats every variable, so a variable left in a shell redirects nothing.
func (c *connector) locate(ctx context.Context, s *session, args []string) (model.Connection, error) {
	data, file, url := c.data, c.file, c.remote.Preservation
	if data+file+url == "" {
		data, file, url = c.Getenv("MUNIMENT_DATA"), c.Getenv("MUNIMENT_CONNECTION"), c.Getenv("MUNIMENT_URL")
	}
	switch given := slices.DeleteFunc([]string{data, file, url}, func(value string) bool { return value == "" }); {
	case len(given) != 1:
		return model.Connection{}, usage("name one server: a data directory with --data, or a remote one with --url or --connection")
	case file != "":
		return client.ReadConnection(file)
	case url != "":
		return model.Connection{
			Preservation: url, Storage: cmp.Or(c.remote.Storage, c.Getenv("MUNIMENT_STORAGE_URL")),
			TokenURL: cmp.Or(c.remote.TokenURL, c.Getenv("MUNIMENT_TOKEN_URL")), ClientID: c.Getenv("MUNIMENT_CLIENT_ID"), ClientSecret: c.Getenv("MUNIMENT_CLIENT_SECRET"),
		}, nil
	}

	// A command reports its own failures, so its server logs only what nobody else would hear of.
	options, err := c.serverOptions(&c.server, slog.LevelError)
	if err != nil {
		return model.Connection{}, err
	}
	layout, err := local.NewLayout(options.Dir)
	if err != nil {
		return model.Connection{}, err
	}
	if !c.create && !exists(layout.Database()) && !exists(layout.Root()) {
		return model.Connection{}, fmt.Errorf("%s is not a Muniment data directory; `muniment ingest` or `muniment serve` makes one", options.Dir)
	}
	if c.adjust != nil {
		if err := c.adjust(&options, args); err != nil {
			return model.Connection{}, err
		}
	}
	connection, own, err := server.Connect(ctx, options, func() { c.note("Waiting for another muniment process to finish with %s.", options.Dir) })
	s.layout, s.own = &layout, own
	return connection, err
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return !errors.Is(err, os.ErrNotExist)
}

func (c *connector) newClient(s *session, connection model.Connection) (*client.Client, error) {
	var options []client.Option
	if c.remote.ClientID != "" {
		connection.ClientID, connection.ClientSecret = c.remote.ClientID, c.Getenv("MUNIMENT_CLIENT_SECRET")
	}
	if connection.ClientID != "" && connection.ClientSecret == "" {
		return nil, usage("put the secret of the client %q in MUNIMENT_CLIENT_SECRET", connection.ClientID)
	}
	if s.clientID = connection.ClientID; s.clientID == "" {
		options = append(options, client.WithToken(c.Getenv("MUNIMENT_TOKEN")))
	}
	if c.scopes == nil && s.layout == nil {
		c.scopes = strings.Fields(c.Getenv("MUNIMENT_TOKEN_SCOPE"))
	}
	if s.layout != nil {
		options = append(options, client.WithInlineLimit(route.MaxListBody/2), client.WithoutCompression())
	}
	if c.Transport != nil {
		options = append(options, client.WithTransport(c.Transport))
	}
	return client.New(connection, append(options, client.WithScopes(c.scopes...))...)
}
