package e2e

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/cmd/muniment/cli"
	"github.com/muniment-archive/muniment/cmd/muniment/server"
	"github.com/muniment-archive/muniment/internal/ocflcheck"
	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/blob/folder"
	"github.com/muniment-archive/muniment/shared/blob/mux"
	"github.com/muniment-archive/muniment/shared/blob/s3"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// patience is how long a test waits for a condition on a heavily loaded machine.
const patience = 5 * time.Minute

// deployment is a running Muniment.
type deployment struct {
	model.Connection
	// Client is the administrator's.
	Client *client.Client
	// Blobs reaches workspaces, through the S3 endpoint, and the three places below. Replica may be zero.
	Blobs                  blob.Store
	Allowed, Root, Replica blob.URI
	// Engine is "native" or "fedora".
	Engine string
	// Data is the data directory, or "" if the deployment is not on this machine.
	Data           string
	ConnectionFile string
	// SkipValidation is for a test that damages the objects of a server of its own.
	SkipValidation bool

	base string
	stop func() error
}

// serve starts a server for one test, with more flags for `muniment serve`.
func serve(t testing.TB, flags ...string) *deployment {
	t.Helper()
	localOnly(t)
	d, err := openLocal(t.TempDir(), flags...)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, d.close()) })
	return d
}

// dataDir returns a data directory that does not exist yet, and validates it when the test ends.
func dataDir(t testing.TB) string {
	t.Helper()
	localOnly(t)
	dir := filepath.Join(t.TempDir(), "data")
	t.Cleanup(func() {
		root := filepath.Join(dir, "ocfl")
		if _, err := os.Stat(root); err == nil && !t.Failed() {
			_, err := ocflcheck.Folder(context.Background(), root)
			assert.NoError(t, err)
		}
	})
	return dir
}

func openLocal(base string, flags ...string) (*deployment, error) {
	d := &deployment{base: base, Data: filepath.Join(base, "data"), Engine: "native"}
	d.Allowed, d.Root, d.Replica = blob.File(base).Join("allowed"), blob.File(d.Data).Join("ocfl"), blob.File(base).Join("replica")
	d.ConnectionFile = filepath.Join(d.Data, model.ConnectionFile)
	if err := os.MkdirAll(d.Allowed.Path(), 0o777); err != nil {
		return nil, err
	}
	args := slices.Concat([]string{"serve", "--data", d.Data, "--port", "0", "--allow", d.Allowed.Path(), "--replica", d.Replica.Path(), "--allow-host", "127.0.0.1", "--iiif", iiifContainer}, flags)
	ctx, interrupt := context.WithCancel(context.Background())
	var log syncBuffer
	var status int
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		status = cli.Run(ctx, args, cli.Environment{Stdout: io.Discard, Stderr: &log, Getenv: func(string) string { return "" }})
	}()
	d.stop = func() error {
		interrupt()
		if <-ended; status != cli.ExitOK {
			return fmt.Errorf("the server ended with status %d:\n%s", status, log.String())
		}
		if os.Getenv("MUNIMENT_TEST_LOG") != "" {
			fmt.Fprint(os.Stderr, log.String())
		}
		return nil
	}
	err := client.Poll(ctx, func() (running bool, err error) {
		select {
		case <-ended:
			return false, errors.New("the server did not start")
		default:
			d.Connection, running, err = server.Running(d.Data)
			return running, err
		}
	})
	if err == nil {
		err = d.connect()
	}
	if err != nil {
		return nil, errors.Join(err, d.stop())
	}
	return d, nil
}

func openRemote() (d *deployment, err error) {
	d = &deployment{ConnectionFile: os.Getenv("MUNIMENT_TEST_CONNECTION"), Engine: cmp.Or(os.Getenv("MUNIMENT_TEST_ENGINE"), "native")}
	d.stop = func() error { return nil }
	if d.Connection, err = client.ReadConnection(d.ConnectionFile); err != nil {
		return nil, err
	}
	for name, uri := range map[string]*blob.URI{"MUNIMENT_TEST_ALLOWED": &d.Allowed, "MUNIMENT_TEST_ROOT": &d.Root, "MUNIMENT_TEST_REPLICA": &d.Replica} {
		if text := os.Getenv(name); text != "" || uri != &d.Replica {
			if *uri, err = blob.Parse(text); err != nil {
				return nil, fmt.Errorf("%s: %w", name, err)
			}
		}
	}
	return d, d.connect()
}

func (d *deployment) connect() error {
	var roots []string
	for _, uri := range []blob.URI{d.Allowed, d.Root, d.Replica} {
		if uri.Scheme == blob.SchemeFile {
			roots = append(roots, uri.Path())
		}
	}
	folders, err := folder.New(folder.Options{Roots: roots})
	if err != nil {
		return err
	}
	if d.S3.Endpoint == "" {
		return fmt.Errorf("%s names no S3 endpoint", d.ConnectionFile)
	}
	d.Blobs = mux.New(folders, s3.New(s3.Static(d.S3.Region, d.S3.AccessKeyID, d.S3.SecretAccessKey), s3.Options{Endpoint: d.S3.Endpoint}))
	d.Client, err = client.New(d.Connection, client.WithTransport(transport))
	return err
}

// close validates the storage root. A replica is left out: it may be half way through a version.
func (d *deployment) close() error {
	transport.CloseIdleConnections()
	if err := d.stop(); err != nil || d.SkipValidation {
		return err
	}
	_, err := ocflcheck.Store(context.Background(), d.Blobs, d.Root)
	return err
}

// container makes a container that is the test's own, and returns its path.
func (d *deployment) container(t testing.TB) string {
	t.Helper()
	path := "e2e-" + names.Mint()
	_, err := d.Client.CreateContainer(t.Context(), path, t.Name())
	require.NoError(t, err)
	return path
}

// scratch returns an empty place in the allow-list.
func (d *deployment) scratch() blob.URI { return d.Allowed.Join(names.Mint()) }

// put writes a file in a workspace or the allow-list.
func (d *deployment) put(t testing.TB, uri blob.URI, content string) {
	t.Helper()
	_, err := d.Blobs.Put(t.Context(), uri, strings.NewReader(content), blob.PutOptions{})
	require.NoError(t, err)
}

// http returns a caller for raw requests as the administrator. It follows a redirect to S3 as a client must.
func (d *deployment) http(t testing.TB) testhost.Caller {
	t.Helper()
	return d.httpAs(t, d.Client)
}

// httpAs is http with another client's token.
func (d *deployment) httpAs(t testing.TB, c *client.Client) testhost.Caller {
	t.Helper()
	token, err := c.Token(t.Context())
	require.NoError(t, err)
	follower := &http.Client{Transport: transport, Timeout: patience, CheckRedirect: func(next *http.Request, _ []*http.Request) error {
		if !next.URL.Query().Has("X-Amz-Signature") {
			return http.ErrUseLastResponse
		}
		next.Header.Del("Authorization")
		return nil
	}}
	return testhost.NewCaller(t, follower, d.Preservation).WithToken(token)
}

// newClient registers a client, and returns it with its connection, whose ClientID is also its agent's name
// unless the issuer is external.
func (d *deployment) newClient(t testing.TB, scopes []string, containers ...string) (*client.Client, model.Connection) {
	t.Helper()
	wanted := model.NewClient{Name: "e2e-" + names.Mint(), Scopes: scopes, Containers: containers}
	var external model.Client
	if url := os.Getenv("MUNIMENT_TEST_ISSUER_ADMIN"); url != "" {
		reply := testhost.NewCaller(t, &http.Client{Timeout: patience}, "").Post(url, wanted)
		require.Less(t, reply.Status, http.StatusMultipleChoices, "%s", reply.Body)
		external = testhost.JSON[model.Client](reply, reply.Status)
		wanted.ClientID = external.ClientID
	}
	registered, err := d.Client.CreateClient(t.Context(), wanted)
	require.NoError(t, err)
	connection := model.Connection{
		Preservation: d.Preservation, Storage: d.Storage, TokenURL: d.TokenURL,
		ClientID: registered.ClientID, ClientSecret: cmp.Or(external.ClientSecret, registered.ClientSecret),
	}
	c, err := client.New(connection, client.WithTransport(transport))
	require.NoError(t, err)
	return c, connection
}

// eventually waits until a condition holds.
func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	require.NoError(t, client.Poll(ctx, func() (bool, error) { return holds(), nil }), "waiting until %s", what)
}
