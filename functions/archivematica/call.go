package archivematica

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/archivematica/operations"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/route"
)

// call is a request whose API key has been checked.
type call struct {
	*route.Call
	ctx  context.Context
	user *registry.User
	// root is /api/v2/ or /api/v1/, as it was called.
	root  string
	query url.Values
	// sites remembers the locations that packages were shown with.
	sites map[string]*registry.Site
}

func (e endpoint) serve(rc *route.Call) (err error) {
	c := &call{Call: rc, ctx: rc.Context(), root: "/api/v2/", query: rc.Request.URL.Query(), sites: map[string]*registry.Site{}}
	if strings.HasPrefix(strings.ToLower(c.Request.URL.Path), "/api/v1") {
		c.root = "/api/v1/"
	}
	if c.user, err = c.authenticate(); err == nil {
		err = e.handle(c)
	}
	if err == nil || c.Begun() || c.ctx.Err() != nil {
		return err
	}
	for _, name := range []string{"Content-Length", "Content-Range", "Content-Disposition", "Repr-Digest", "ETag", "Last-Modified"} {
		c.Writer.Header().Del(name)
	}
	if fault.Is(err, fault.Unauthenticated) {
		c.Writer.Header().Set("WWW-Authenticate", `Basic realm="muniment"`)
		return c.text(http.StatusUnauthorized, "")
	}
	status, message := c.explain(err)
	if e.refuse != nil {
		return e.refuse(c, status, message)
	}
	return refuse(c, status, message)
}

// authenticate takes the key from an ApiKey or Basic header, or else from the query.
func (c *call) authenticate() (*registry.User, error) {
	name, key, ok := c.Request.BasicAuth()
	if scheme, rest, _ := strings.Cut(c.Request.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "ApiKey") {
		name, key, ok = strings.Cut(strings.TrimSpace(rest), ":")
	}
	if !ok {
		name, key = c.query.Get("username"), c.query.Get("api_key")
	}
	return registry.Authenticate(c.ctx, c.Host, name, key)
}

// statusError is a refusal whose status the protocol fixes.
type statusError struct {
	status  int
	message string
}

func (e *statusError) Error() string { return e.message }

func withStatus(status int, format string, args ...any) error {
	return &statusError{status, fmt.Sprintf(format, args...)}
}

// explain shows only words that were written for the caller.
func (c *call) explain(err error) (status int, message string) {
	if fixed, ok := errors.AsType[*statusError](err); ok {
		return fixed.status, fixed.message
	}
	if errors.Is(err, blob.ErrNotRegular) {
		return http.StatusBadRequest, err.Error()
	}
	status, message = route.Status(err), err.Error()
	if _, changed := errors.AsType[*blob.MismatchError](err); changed || errors.Is(err, blob.ErrNotFound) {
		message = "the package is damaged, and so was not sent; ask for it to be recovered: " + message
	} else if fault.KindOf(err) == "" && !errors.Is(err, blob.ErrDenied) {
		message = "the server met an unexpected error; its log has the cause"
	}
	if status == http.StatusInternalServerError {
		c.Host.Log.ErrorContext(c.ctx, "request failed", slog.String("method", c.Request.Method), slog.String("path", c.Request.URL.Path), slog.String("error", err.Error()))
	}
	return status, message
}

type object = map[string]any

// text sends plain text. Even an empty reply has a Content-Type, which amclient reads without looking.
func (c *call) text(status int, body string) error {
	c.Writer.Header().Set("Content-Type", "text/plain; charset=utf-8")
	c.Writer.WriteHeader(status)
	_, err := io.WriteString(c.Writer, body)
	return err
}

func refuse(c *call, status int, message string) error {
	switch status {
	case http.StatusNotFound:
		return c.text(status, message)
	case http.StatusBadRequest:
		return c.JSON(status, object{"error": message})
	}
	return c.JSON(status, object{"error_message": message})
}

func refusePlainly(c *call, status int, message string) error { return c.text(status, message) }

func refuseAction(c *call, status int, message string) error {
	if status == http.StatusNotFound {
		return c.text(status, message)
	}
	return c.JSON(status, object{"error": true, "message": message, "status_code": status})
}

// detail sends a resource, or an empty 404.
func (c *call) detail(err error, show func() (object, error)) error {
	if fault.Is(err, fault.NotFound) {
		return c.text(http.StatusNotFound, "")
	} else if err != nil {
		return err
	}
	shown, err := show()
	if err != nil {
		return err
	}
	return c.OK(shown)
}

// locate sets the Location header. It has no host, but has the path that a deployment is served under.
func (c *call) locate(uri string) {
	if base, err := url.Parse(c.Base()); err == nil {
		uri = strings.TrimSuffix(base.EscapedPath(), "/") + uri
	}
	c.Writer.Header().Set("Location", uri)
}

func (c *call) uri(resource, id string) string { return c.root + resource + "/" + id + "/" }

func (c *call) jobURI(j *registry.Job) string { return c.uri("async", strconv.Itoa(j.ID)) }

// wantsAsync reports whether the caller will poll for the result.
func (c *call) wantsAsync() bool {
	return strings.HasSuffix(strings.TrimSuffix(strings.ToLower(c.Request.URL.Path), "/"), "/async") ||
		strings.Contains(strings.ToLower(c.Request.Header.Get("Prefer")), "respond-async")
}

func (c *call) accepted(j *registry.Job) error {
	c.locate(c.jobURI(j))
	return c.text(http.StatusAccepted, "")
}

// gatewayWait is how long a call waits on a host that has a deadline. API Gateway ends a stream that is idle for five minutes.
const gatewayWait = 280 * time.Second

// wait returns a job that has succeeded. One that is still running when the call's time is up goes on.
func (c *call) wait(j *registry.Job) (*registry.Job, error) {
	ctx := c.ctx
	if deadline, ok := ctx.Deadline(); ok {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, min(gatewayWait, time.Until(deadline)*9/10))
		defer cancel()
	}
	switch j, err := operations.Wait(ctx, c.Host, j); {
	case err != nil:
		return nil, err
	case !j.Ended():
		c.locate(c.jobURI(j))
		return j, withStatus(http.StatusGatewayTimeout, "the work is taking longer than this call can wait, and goes on; %s will have its result", c.jobURI(j))
	case j.Error != "":
		return j, withStatus(j.Status, "%s", j.Error)
	default:
		return j, nil
	}
}

// pkg loads the package in the path.
func (c *call) pkg() (*registry.Package, error) {
	return registry.LoadPackage(c.ctx, c.Host, c.Param("id"))
}

// site loads the location in the path. A disabled one is not there.
func (c *call) site() (*registry.Site, error) {
	site, err := registry.LoadSite(c.ctx, c.Host, c.Param("id"))
	if err == nil && site.Disabled {
		err = fault.New(fault.NotFound, "the location %s is disabled", site.UUID)
	}
	return site, err
}

// fromGoClient reports whether the caller is ssclient-go, which cannot read some true replies.
func (c *call) fromGoClient() bool { return strings.Contains(c.Request.UserAgent(), "ssclient-go/v0") }
