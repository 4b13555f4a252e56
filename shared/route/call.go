package route

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/codec"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/names"
)

// Call is one authorised request. A handler that returns an error after it has begun its
// reply breaks the connection, so a part is never taken for the whole.
type Call struct {
	Host  *host.Host
	Route *Route
	// Principal is zero on routes that take no token.
	Principal auth.Principal
	Writer    http.ResponseWriter
	Request   *http.Request

	reply  *replyWriter
	params map[string]string
	query  url.Values
}

// Begun reports whether the reply's status has been sent.
func (c *Call) Begun() bool { return c.reply.begun }

// Context returns the request's context.
func (c *Call) Context() context.Context { return c.Request.Context() }

// Base returns the base URL of the API that was called.
func (c *Call) Base() string {
	switch c.Route.API {
	case Storage:
		return c.Host.StorageURL
	case Archivematica:
		return c.Host.ArchivematicaURL
	}
	return c.Host.PreservationURL
}

// Param returns a {name} from the path, decoded.
func (c *Call) Param(name string) string {
	value, err := url.PathUnescape(c.params[name])
	if err != nil {
		return c.params[name]
	}
	return value
}

// Path returns {path...} as a path of exact names, which may be "". It does not check
// whether the caller may use it.
func (c *Call) Path() (string, error) {
	path, err := names.Decode(c.params["path"])
	if err != nil || path == "" {
		return "", err
	}
	if len(path) > names.MaxRepositoryPath+1+names.MaxPath {
		return "", fault.New(fault.Invalid, "the path is %d bytes long, which is more than any resource's", len(path))
	}
	for name := range strings.SplitSeq(path, "/") {
		if err := names.CheckPath(name); err != nil {
			return "", err
		}
	}
	return path, nil
}

// ReachedPath is Path for a repository path that the caller must reach.
func (c *Call) ReachedPath() (string, error) {
	path, err := c.Path()
	if err != nil {
		return "", err
	}
	return path, c.Principal.RequirePath(path)
}

// Query returns a query parameter, whose name is matched in any case, or "".
func (c *Call) Query(name string) string {
	if c.query == nil {
		c.query = c.Request.URL.Query()
	}
	if c.query.Has(name) {
		return c.query.Get(name)
	}
	for key, values := range c.query {
		if strings.EqualFold(key, name) {
			return values[0]
		}
	}
	return ""
}

// QueryBool returns a query parameter that is true or false. Absent is false.
func (c *Call) QueryBool(name string) (bool, error) {
	text := c.Query(name)
	if text == "" {
		return false, nil
	}
	value, err := strconv.ParseBool(strings.ToLower(text))
	if err != nil {
		return false, fault.New(fault.Invalid, "%s must be true or false, not %.50q", name, text)
	}
	return value, nil
}

// QueryInt returns a query parameter that is a whole number from low to high, or the fallback if it is absent.
func (c *Call) QueryInt(name string, fallback, low, high int) (int, error) {
	text := c.Query(name)
	if text == "" {
		return fallback, nil
	}
	value, err := strconv.Atoi(text)
	if err != nil || value < low || value > high {
		return 0, fault.New(fault.Invalid, "%s must be a whole number from %d to %d, not %.50q", name, low, high, text)
	}
	return value, nil
}

// JSON sends a reply.
func (c *Call) JSON(status int, body any) error {
	c.Writer.Header().Set("Content-Type", "application/json")
	c.Writer.WriteHeader(status)
	if err := codec.Write(c.Writer, body); err != nil {
		return fmt.Errorf("sending the reply: %w", err)
	}
	return nil
}

// OK sends a reply with status 200.
func (c *Call) OK(body any) error { return c.JSON(http.StatusOK, body) }

// Created sends a new resource and its location.
func (c *Call) Created(location string, body any) error {
	c.Writer.Header().Set("Location", location)
	return c.JSON(http.StatusCreated, body)
}

// NoContent sends status 204.
func (c *Call) NoContent() error {
	c.Writer.WriteHeader(http.StatusNoContent)
	return nil
}
