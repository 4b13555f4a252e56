package edition

import (
	"cmp"
	"context"
	"encoding/json"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/identity"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/route"
)

// CatalogueNeeds is what Identify and ReadCatalogue need.
var CatalogueNeeds = need.Of(identity.Needs, need.Secret(host.SecretCatalogueKey))

// catalogueFields are the fields of a record that are shown, in order. A record may have others that are not for the public.
var catalogueFields = []string{
	"Shelfmark", "Object Number", "Date", "Description", "Creators", "Collections", "Dimensions", "Extent",
	"Medium", "Technique", "Support", "Notes", "Credit Line", "Attribution",
}

// RepositoryURL returns the base of the ids by which other services know groups, or "" if a stage cannot know it.
func RepositoryURL(h *host.Host) string {
	return strings.TrimSuffix(cmp.Or(h.IdentityRepositoryURL, h.PreservationURL), "/")
}

// Identify returns the identity service's record of a group.
func Identify(ctx context.Context, h *host.Host, group string) (identity.Record, error) {
	if RepositoryURL(h) == "" {
		return identity.Record{}, fault.New(fault.NotConfigured, "the identity service cannot be asked about the group; the operator must set identityRepositoryUrl")
	}
	return identity.Lookup(ctx, h, identity.SchemaRepositoryURI, names.ID(RepositoryURL(h), group))
}

// ReadCatalogue fetches the catalogue record that an identity names.
func ReadCatalogue(ctx context.Context, h *host.Host, id *identity.Record) (*Description, error) {
	d := &Description{Label: id.Title}
	if id.CatalogueAPIURI == "" {
		return d, nil
	}
	data, err := fetchRecord(ctx, h, id.CatalogueAPIURI)
	if err != nil {
		return nil, fault.New(fault.Upstream, "the catalogue record of %s cannot be read: %w", id.ID, err)
	}
	keys := slices.Sorted(maps.Keys(data))
	values := func(label string) []string {
		if i := slices.IndexFunc(keys, func(key string) bool { return strings.EqualFold(key, label) }); i >= 0 {
			return texts(data[keys[i]])
		}
		return nil
	}
	d.Label, d.Rights, d.Homepage = cmp.Or(append(values("Title"), d.Label)...), cmp.Or(values("Rights")...), cmp.Or(values("Homepage")...)
	for _, label := range catalogueFields {
		for _, value := range values(label) {
			d.add(label, value)
		}
	}
	return d, nil
}

// texts reads a string, a number, or a list of those.
func texts(raw json.RawMessage) (all []string) {
	var list []json.RawMessage
	if json.Unmarshal(raw, &list) != nil {
		list = append(list, raw)
	}
	for _, item := range list {
		var text identity.Code
		if json.Unmarshal(item, &text) == nil && strings.TrimSpace(string(text)) != "" {
			all = append(all, strings.TrimSpace(string(text)))
		}
	}
	return all
}

func fetchRecord(ctx context.Context, h *host.Host, url string) (map[string]json.RawMessage, error) {
	key, err := h.Secret(ctx, host.SecretCatalogueKey)
	if err != nil {
		return nil, err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, url, nil)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Accept", "application/json")
	request.Header.Set("X-API-KEY", key)
	client := h.Outbound(20*time.Second, h.IdentityURL)
	client.CheckRedirect = func(next *http.Request, via []*http.Request) error {
		if next.URL.Host != via[0].URL.Host || len(via) > 5 {
			return http.ErrUseLastResponse // The key is for the catalogue alone.
		}
		return nil
	}
	reply, err := client.Do(request)
	if err != nil {
		return nil, err
	}
	defer reply.Body.Close()
	if reply.StatusCode != http.StatusOK {
		return nil, fault.New(fault.Upstream, "%s answered %s", request.URL.Host, reply.Status)
	}
	var body struct{ Data map[string]json.RawMessage }
	err = route.DecodeJSON(reply.Body, &body, route.MaxBody)
	return body.Data, err
}
