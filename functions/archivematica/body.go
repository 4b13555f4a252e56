package archivematica

import (
	"encoding/json"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/archivematica/tastypie"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/route"
)

// body is a request's JSON object, whatever its Content-Type says. Its methods read fields as
// leniently as Django does, and keep the first error.
type body struct {
	call   *call
	fields map[string]json.RawMessage
	err    error
}

// maxBody leaves room for a package's events, or for a list of files to copy.
const maxBody = 16 * route.MaxBody

// maxText is the longest text in a field, in bytes.
const maxText = 4000

func (c *call) body(limit int64) *body {
	b := &body{call: c, fields: map[string]json.RawMessage{}}
	var given map[string]json.RawMessage
	b.err = c.Decode(&given, limit)
	for name, value := range given {
		b.fields[strings.ToLower(name)] = value
	}
	return b
}

func (b *body) fail(err error) {
	if b.err == nil {
		b.err = err
	}
}

func (b *body) has(name string) bool {
	return b.fields[name] != nil && string(b.fields[name]) != "null"
}

// read decodes a field that is there into target.
func (b *body) read(name, form string, target any) {
	if b.has(name) && json.Unmarshal(b.fields[name], target) != nil {
		b.fail(fault.New(fault.Invalid, "%s must be %s", name, form))
	}
}

// text reads a string, or a number or boolean as it is written.
func (b *body) text(name string) (value string) {
	if !b.has(name) {
		return ""
	}
	if value = string(b.fields[name]); strings.ContainsAny(value[:1], `"[{`) {
		b.read(name, "text", &value)
	}
	if len(value) > maxText {
		b.fail(fault.New(fault.Invalid, "%s is longer than the limit of %d bytes", name, maxText))
	}
	return value
}

func (b *body) number(name string) int64 {
	text := strings.TrimSpace(b.text(name))
	n, err := strconv.ParseInt(text, 10, 64)
	if text != "" && (err != nil || n < 0) {
		b.fail(fault.New(fault.Invalid, "%s must be a whole number that is not negative, not %.50q", name, text))
	}
	return n
}

func (b *body) flag(name string) bool {
	text := strings.ToLower(b.text(name))
	set, err := strconv.ParseBool(text)
	if text != "" && err != nil {
		b.fail(fault.New(fault.Invalid, "%s must be true or false, not %.50q", name, text))
	}
	return set
}

// ref reads a resource's URI or UUID as its id, or "" if the field is empty.
func (b *body) ref(name, resource string) string { return b.resolve(name, resource, b.text(name)) }

func (b *body) resolve(name, resource, uri string) string {
	id := tastypie.ID(uri)
	switch parent := strings.TrimSuffix(strings.TrimRight(strings.TrimSpace(uri), "/"), id); {
	case parent == "" || strings.HasSuffix(parent, "/"+resource+"/"):
	case resource == "location" && strings.HasSuffix(parent, "/location/default/"):
		var err error
		id, err = registry.DefaultLocation(b.call.ctx, b.call.Host, id)
		b.fail(registry.Referring(err))
	default:
		b.fail(fault.New(fault.Invalid, "%s must be the URI of a %s, not %.200q", name, resource, uri))
	}
	return id
}

// refs reads a list of URIs, or one alone.
func (b *body) refs(name, resource string) (ids []string) {
	if b.has(name) && b.fields[name][0] == '"' {
		return []string{b.ref(name, resource)}
	}
	b.read(name, "a list of URIs", &ids)
	for i, uri := range ids {
		ids[i] = b.resolve(name, resource, uri)
	}
	return ids
}

// require refuses a body that lacks a field.
func (b *body) require(names ...string) {
	if missing := slices.DeleteFunc(slices.Clone(names), b.has); len(missing) > 0 {
		b.fail(fault.New(fault.Invalid, "All of these fields must be provided: %s. Missing: %s", strings.Join(names, ", "), strings.Join(missing, ", ")))
	}
}

// echo adds the request's other fields to a resource, as Tastypie does, but no credential.
func (b *body) echo(shown object) object {
	all := object{}
	for name, value := range b.fields {
		if !slices.ContainsFunc([]string{"key", "secret", "password", "token", "user"}, func(word string) bool { return strings.Contains(name, word) }) {
			all[name] = value
		}
	}
	maps.Copy(all, shown)
	return all
}

func (b *body) created(shown object) error {
	b.call.locate(shown["resource_uri"].(string))
	return b.call.JSON(http.StatusCreated, b.echo(shown))
}
