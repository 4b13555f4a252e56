// Package identity asks the institution's identity service, which ties a catalogue record, a
// repository path and a IIIF manifest to one identifier.
package identity

import (
	"context"
	"encoding/json"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/route"
)

// Needs is what the package's functions need.
var Needs = need.Secret(host.SecretIdentityKey)

// The schemas that Muniment itself uses. The service may know others.
const (
	SchemaID            = "id"
	SchemaPID           = "pid"
	SchemaCatIRN        = "catirn"
	SchemaRepositoryURI = "repositoryuri"
)

const (
	timeout  = 10 * time.Second
	maxValue = 2000
)

// Record is what the service knows of one thing.
type Record struct {
	ID              string `json:"id"`
	CatIRN          Code   `json:"catirn"`
	EPID            Code   `json:"epid"`
	Created         string `json:"created"`
	Updated         string `json:"updated"`
	Description     string `json:"desc"`
	Status          Code   `json:"status"`
	Title           string `json:"title"`
	CatalogueAPIURI string `json:"catalogueapiuri"`
	ManifestURI     string `json:"manifesturi"`
	RepositoryURI   string `json:"repositoryuri"`
}

// Code is a value that the service may write as a string or as a number.
type Code string

// UnmarshalJSON implements json.Unmarshaler.
func (c *Code) UnmarshalJSON(data []byte) error {
	var number json.Number
	if json.Unmarshal(data, &number) == nil {
		*c = Code(number)
		return nil
	}
	return json.Unmarshal(data, (*string)(c))
}

// Lookup returns the one record that has a value in a schema. With no service set it is a
// fault.NotConfigured, with no record a fault.NotFound, and with several a fault.Upstream.
func Lookup(ctx context.Context, h *host.Host, schema, value string) (Record, error) {
	if h.IdentityURL == "" {
		return Record{}, fault.New(fault.NotConfigured, "no identity service is set; the operator can name one in MUNIMENT_IDENTITY_URL")
	}
	schema, value = strings.ToLower(strings.TrimSpace(schema)), strings.TrimSpace(value)
	if schema == "" || strings.Trim(value, ".") == "" || len(schema)+len(value) > maxValue {
		return Record{}, fault.New(fault.Invalid, "an identifier needs a schema, such as id or catirn, and a value of at most %d bytes", maxValue)
	}
	var found struct {
		Record
		Results []Record `json:"results"`
	}
	path := "?" + url.Values{"q": {value}, "s": {schema}}.Encode()
	direct := schema == SchemaID || schema == SchemaPID
	if direct {
		path = "/" + url.PathEscape(value)
	}
	exists, err := get(ctx, h, "/api/v1/ids"+path, &found)
	if direct && exists {
		found.Results = []Record{found.Record}
	}
	switch {
	case err != nil:
		return Record{}, err
	case len(found.Results) == 0:
		return Record{}, fault.New(fault.NotFound, "the identity service has no record whose %s is %q", schema, value)
	case len(found.Results) > 1:
		return Record{}, fault.New(fault.Upstream, "the identity service has %d records whose %s is %q; use the id of one", len(found.Results), schema, value)
	case found.Results[0].ID == "":
		return Record{}, fault.New(fault.Upstream, "the identity service's record for %s %q has no id", schema, value)
	}
	return found.Results[0], nil
}

func get(ctx context.Context, h *host.Host, path string, target any) (exists bool, err error) {
	key, err := h.Secret(ctx, host.SecretIdentityKey)
	if err != nil {
		return false, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, strings.TrimSuffix(h.IdentityURL, "/")+path, nil)
	if err != nil {
		return false, fault.New(fault.NotConfigured, "MUNIMENT_IDENTITY_URL is not a URL: %w", err)
	}
	request.Header.Set("Accept", "application/json")
	request.Header.Set("X-API-KEY", key)
	client := h.Outbound(timeout, h.IdentityURL)
	client.CheckRedirect = func(next *http.Request, via []*http.Request) error {
		if next.URL.Host != via[0].URL.Host || len(via) > 5 {
			return http.ErrUseLastResponse // The key is for this service alone.
		}
		return nil
	}
	reply, err := client.Do(request)
	if err != nil {
		return false, fault.New(fault.Upstream, "the identity service cannot be reached: %w", err)
	}
	defer reply.Body.Close()
	switch reply.StatusCode {
	case http.StatusOK:
		if err := route.DecodeJSON(reply.Body, target, route.MaxBody); err != nil {
			return false, fault.New(fault.Upstream, "the identity service's reply makes no sense: %w", err)
		}
		return true, nil
	case http.StatusNotFound:
		return false, nil
	case http.StatusUnauthorized, http.StatusForbidden:
		return false, fault.New(fault.Upstream, "the identity service refused our key (%s); the operator sets it as the secret %s", reply.Status, host.SecretIdentityKey)
	}
	return false, fault.New(fault.Upstream, "the identity service answered %s", reply.Status)
}
