// Package fedora is the engine that writes OCFL through Fedora 6, with one transaction for each job.
//
// What has been committed is always learnt from the storage root, never from Fedora's replies
// alone. docs/fedora.md describes what the engine records, and how it escapes names.
package fedora

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/ocfl/fcrepo"
)

// Options configure an Engine.
type Options struct {
	// URL is the base of Fedora's API, such as http://localhost:8080/fcrepo/rest.
	URL string
	// User has the role fedoraAdmin.
	User, Password string
	// Blobs reads the origins, and the storage root that Fedora writes, which is at Root.
	// A purge also erases there what Fedora leaves of the object.
	Blobs blob.Store
	Root  blob.URI
	// Jobs is the most transactions that may be open together. The default, 4, leaves
	// room in Fedora's pool of 10 database connections.
	Jobs int
	// KeepAlive is how often a transaction is renewed during a call. The default is 20 seconds.
	KeepAlive time.Duration
	// Rate is the slowest upload to allow for, in bytes a second. The default is 10 MB.
	Rate int64
}

// Engine implements engine.Engine.
type Engine struct {
	options Options
	client  *http.Client
}

var _ engine.Engine = (*Engine)(nil)

// New returns an engine. It makes no request, so a host starts, and reads, while Fedora is down.
func New(options Options) (*Engine, error) {
	base, err := url.Parse(options.URL)
	switch {
	case err != nil || base.Scheme != "http" && base.Scheme != "https" || base.Host == "" || base.User != nil || base.RawQuery+base.Fragment != "":
		return nil, fault.New(fault.Invalid, "Fedora's URL must look like http://localhost:8080/fcrepo/rest, with the user and password given apart")
	case options.Blobs == nil || options.Root.IsZero():
		return nil, fault.New(fault.Invalid, "the Fedora engine needs the OCFL storage root that Fedora writes")
	case options.Jobs < 0 || options.KeepAlive < 0 || options.Rate < 0:
		return nil, fault.New(fault.Invalid, "the Fedora engine's limits cannot be negative")
	}
	options.URL = strings.TrimRight(options.URL, "/")
	options.Jobs = cmp.Or(options.Jobs, 4)
	options.KeepAlive = cmp.Or(options.KeepAlive, 20*time.Second)
	options.Rate = cmp.Or(options.Rate, 10_000_000)
	return &Engine{options: options, client: newClient(2 * options.Jobs)}, nil
}

// Limits implements engine.Engine. Fedora takes the uploads into one group one at a time.
func (e *Engine) Limits() engine.Limits { return engine.Limits{Jobs: e.options.Jobs, Parts: 1} }

// open returns the object with an id, or nil if there is none.
func (e *Engine) open(ctx context.Context, id string) (*ocfl.Object, error) {
	object, err := ocfl.Reader{Blobs: e.options.Blobs, Root: e.options.Root}.Open(ctx, ocfl.ObjectPath(id))
	if errors.Is(err, blob.ErrNotFound) {
		return nil, nil
	}
	return object, err
}

// version is one version of an object.
type version struct {
	*ocfl.Object
	state map[string]string
	root  *fcrepo.Resource
}

func readVersion(ctx context.Context, object *ocfl.Object, number int) (*version, error) {
	state, err := object.State(number)
	if err != nil {
		return nil, object.Damaged("%w", err)
	}
	root, err := object.FedoraRoot(ctx, state)
	return &version{Object: object, state: state, root: root}, err
}

// head returns the latest version of the object with an id, or nil if there is none.
func (e *Engine) head(ctx context.Context, id string) (*version, error) {
	object, err := e.open(ctx, id)
	if err != nil || object == nil {
		return nil, err
	}
	return readVersion(ctx, object, object.HeadNumber())
}
