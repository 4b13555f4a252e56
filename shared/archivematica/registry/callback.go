package registry

import (
	"cmp"
	"context"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/google/uuid"
	"golang.org/x/net/http/httpguts"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/table"
)

// The events that callbacks are made for.
const (
	// PostStore is made for each deposited file that a stored AIP holds.
	PostStore = "post_store"
	// PostDecision is made when a deletion or recovery has been decided.
	PostDecision = "post_decision"
)

// StoredEvent returns the event for a stored package of some type.
func StoredEvent(packageType string) string { return PostStore + "_" + strings.ToLower(packageType) }

// Callback is a call to make when something has happened.
type Callback struct {
	UUID    string            `json:"uuid"`
	Event   string            `json:"event"`
	Method  string            `json:"method"`
	URL     string            `json:"url"`
	Headers map[string]string `json:"headers,omitempty"`
	Body    string            `json:"body,omitempty"`
	// Expect is the status that means success, or 0 for any from 200 to 299.
	Expect int `json:"expect,omitempty"`
}

// CreateCallback checks a callback and saves it.
func CreateCallback(ctx context.Context, h *host.Host, wanted model.ArchivematicaCallback) (*Callback, error) {
	c := Callback{
		UUID: uuid.NewString(), Event: strings.ToLower(wanted.Event), Method: strings.ToUpper(cmp.Or(wanted.Method, http.MethodPost)),
		URL: wanted.URL, Headers: wanted.Headers, Body: wanted.Body, Expect: wanted.ExpectedStatus,
	}
	events := []string{StoredEvent(AIP), StoredEvent(AIC), StoredEvent(DIP), PostStore, PostDecision}
	if !slices.Contains(events, c.Event) {
		return nil, fault.New(fault.Invalid, "the event %.50q is not one of %s", c.Event, strings.Join(events, ", "))
	}
	methods := []string{http.MethodGet, http.MethodHead, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete}
	if !slices.Contains(methods, c.Method) {
		return nil, fault.New(fault.Invalid, "the method %.50q is not one of %s", c.Method, strings.Join(methods, ", "))
	}
	for name, value := range c.Headers {
		if !httpguts.ValidHeaderFieldName(name) || !httpguts.ValidHeaderFieldValue(value) {
			return nil, fault.New(fault.Invalid, "the header %.100q has a character that HTTP does not allow", name)
		}
	}
	target, err := url.Parse(c.URL)
	if err != nil {
		return nil, fault.New(fault.Invalid, "the callback's url is not a URL")
	}
	if err := h.CheckOutbound(target); err != nil {
		return nil, err
	}
	return &c, h.Table.Write(ctx, table.Put(key("callback", c.UUID), c, table.Absent))
}

// Callbacks lists the callbacks for an event, or for "" all of them.
func Callbacks(ctx context.Context, h *host.Host, event string) ([]Callback, error) {
	callbacks, err := all[Callback](ctx, h, "callback")
	return slices.DeleteFunc(callbacks, func(c Callback) bool { return event != "" && c.Event != event }), err
}

// DeleteCallback removes a callback.
func DeleteCallback(ctx context.Context, h *host.Host, id string) error {
	c, err := find[Callback](ctx, h, "callback", id)
	if err != nil {
		return err
	}
	return h.Table.Write(ctx, table.Delete(key("callback", c.UUID), table.Always))
}

// Fetched is a file that a SWORD deposit took from a Fedora object, whose owner has not yet
// been told that it is stored.
type Fetched struct {
	Source string `json:"source"`
	SHA256 string `json:"sha256"`
	SHA512 string `json:"sha512"`
}

func (f Fetched) key() table.Key { return key("fetched", digest(f.SHA256, f.Source)) }

// Put is the op that remembers the file.
func (f Fetched) Put() table.Op { return table.Put(f.key(), f, table.Always) }

// Delete is the op that forgets it.
func (f Fetched) Delete() table.Op { return table.Delete(f.key(), table.Always) }

// AllFetched lists the files whose owners have not been told.
func AllFetched(ctx context.Context, h *host.Host) ([]Fetched, error) {
	return all[Fetched](ctx, h, "fetched")
}
