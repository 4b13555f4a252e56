// Package tastypie has the conventions that the Archivematica Storage Service takes from Django
// Tastypie: schemas, filters, pages and resource URIs.
package tastypie

import (
	"cmp"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
)

// Object is a resource as it is sent. A value is nil, a string, an int64, a bool, a Time or a
// []string; a related resource is its URI.
type Object map[string]any

// Time is sent in UTC with no zone.
type Time time.Time

// MarshalText implements encoding.TextMarshaler.
func (t Time) MarshalText() ([]byte, error) {
	return time.Time(t).UTC().AppendFormat(nil, "2006-01-02T15:04:05.000000"), nil
}

// At returns a time as a value: nil if it is zero.
func At(t time.Time) any {
	if t.IsZero() {
		return nil
	}
	return Time(t)
}

// Filter is one condition of a list, such as pipeline__uuid=….
type Filter struct {
	// Path is the fields to follow, and resources the kind that each but the last leads to.
	Path      []string
	resources []string
	field     Field
	lookup    string
	wanted    []any
	pattern   *regexp.Regexp
}

// maxDepth is how many relations a filter may follow.
const maxDepth = 3

var lookups = strings.Fields("exact iexact contains icontains startswith istartswith endswith iendswith regex iregex in range gt gte lt lte isnull date year month day")

// Filters reads a list's query. A name that is no field is ignored.
func Filters(resource string, query url.Values) (filters []Filter, err error) {
	if query.Has("order_by") {
		return nil, fault.New(fault.Invalid, "The '%.50s' field does not allow ordering.", strings.TrimPrefix(query.Get("order_by"), "-"))
	}
	for _, name := range slices.Sorted(maps.Keys(query)) {
		f := Filter{Path: strings.Split(name, "__"), lookup: "exact"}
		if _, known := Resources[resource].Fields[f.Path[0]]; !known {
			continue
		}
		if last := len(f.Path) - 1; last > 0 && slices.Contains(lookups, f.Path[last]) {
			f.Path, f.lookup = f.Path[:last], f.Path[last]
		}
		if err := cmp.Or(f.resolve(resource), f.want(name, query[name])); err != nil {
			return nil, err
		}
		filters = append(filters, f)
	}
	return filters, nil
}

func (f *Filter) resolve(resource string) error {
	for i, name := range f.Path {
		field, known := Resources[resource].Fields[name]
		switch {
		case !known || i > maxDepth:
			return fault.New(fault.Invalid, "'%.50s' is not a field or a lookup here.", name)
		case !field.Filter:
			return fault.New(fault.Invalid, "The '%s' field does not allow filtering.", name)
		case i < len(f.Path)-1 && field.Related == "":
			return fault.New(fault.Invalid, "The '%s' field does not support relations or the lookup '%.50s'.", name, f.Path[i+1])
		}
		f.field, resource = field, field.Related
		f.resources = append(f.resources, resource)
	}
	return nil
}

func (f *Filter) want(name string, given []string) (err error) {
	texts, kind := given[len(given)-1:], f.field.Type
	switch f.lookup {
	case "in", "range":
		texts = strings.Split(strings.Join(given, ","), ",")
	case "isnull":
		kind = Boolean
	case "year", "month", "day":
		kind = Integer
	case "regex":
		f.pattern, err = regexp.Compile(texts[0])
	case "iregex":
		f.pattern, err = regexp.Compile("(?i)" + texts[0])
	}
	for _, text := range texts {
		var value any = text
		switch lower := strings.ToLower(text); {
		case err != nil:
		case kind != String && (lower == "none" || lower == "nil"):
			value = nil
		case kind == Integer:
			value, err = strconv.ParseInt(text, 10, 64)
		case kind == Boolean:
			value, err = strconv.ParseBool(lower)
		case kind == Datetime:
			var t time.Time
			t, err = model.ParseTime(text)
			value = Time(t)
		case kind == Related || f.Path[len(f.Path)-1] == "uuid":
			value = ID(lower)
		}
		f.wanted = append(f.wanted, value)
	}
	if err != nil || f.lookup == "range" && len(texts) != 2 {
		return fault.New(fault.Invalid, "Invalid resource lookup data provided (mismatched type): %.100s=%.100s", name, given[0])
	}
	return nil
}

// UUID returns the one UUID that a filter allows, or "".
func (f Filter) UUID() string {
	if id, ok := f.wanted[0].(string); ok && f.Path[0] == "uuid" && f.lookup == "exact" {
		return id
	}
	return ""
}

// Loader returns a related resource, or nil if there is none.
type Loader func(resource, id string) (Object, error)

// Match reports whether an object passes all the filters.
func Match(filters []Filter, object Object, load Loader) (bool, error) {
	for _, f := range filters {
		if ok, err := f.match(object, 0, load); !ok {
			return false, err
		}
	}
	return true, nil
}

func (f Filter) match(object Object, depth int, load Loader) (bool, error) {
	value := object[f.Path[depth]]
	if f.resources[depth] == "" {
		return f.test(value), nil
	}
	uris, _ := value.([]string)
	if uri, ok := value.(string); ok {
		uris = []string{uri}
	}
	for _, uri := range uris {
		// A resource's UUID is in its URI.
		if rest := f.Path[depth+1:]; len(rest) == 0 || rest[0] == "uuid" {
			if f.test(ID(uri)) {
				return true, nil
			}
			continue
		}
		related, err := load(f.resources[depth], ID(uri))
		if err != nil {
			return false, err
		}
		if ok, err := f.match(related, depth+1, load); ok || err != nil {
			return ok, err
		}
	}
	return len(uris) == 0 && f.test(nil), nil
}

func (f Filter) test(value any) bool {
	wanted := f.wanted[0]
	if f.lookup == "isnull" {
		return wanted == (value == nil)
	}
	if value == nil || wanted == nil {
		return value == wanted && f.lookup == "exact"
	}
	if t, ok := value.(Time); ok {
		year, month, day := time.Time(t).UTC().Date()
		if part, ok := map[string]any{"year": int64(year), "month": int64(month), "day": int64(day), "date": Time(time.Date(year, month, day, 0, 0, 0, 0, time.UTC))}[f.lookup]; ok {
			return compare(part, wanted) == 0
		}
	}
	switch order := compare(value, wanted); f.lookup {
	case "exact":
		return order == 0
	case "in":
		return slices.ContainsFunc(f.wanted, func(other any) bool { return compare(value, other) == 0 })
	case "range":
		return order >= 0 && compare(value, f.wanted[1]) <= 0
	case "gt":
		return order > 0
	case "gte":
		return order >= 0
	case "lt":
		return order < 0
	case "lte":
		return order <= 0
	case "regex", "iregex":
		return f.pattern.MatchString(text(value))
	}
	have, want := text(value), text(wanted)
	lookup, anyCase := strings.CutPrefix(f.lookup, "i")
	if anyCase {
		have, want = strings.ToLower(have), strings.ToLower(want)
	}
	switch lookup {
	case "contains":
		return strings.Contains(have, want)
	case "startswith":
		return strings.HasPrefix(have, want)
	case "endswith":
		return strings.HasSuffix(have, want)
	}
	return have == want
}

func text(value any) string {
	switch value := value.(type) {
	case string:
		return value
	case int64:
		return strconv.FormatInt(value, 10)
	case bool:
		return strconv.FormatBool(value)
	case Time:
		written, _ := value.MarshalText() // it never fails
		return string(written)
	}
	return ""
}

func compare(a, b any) int {
	x, isNumber := a.(int64)
	if y, ok := b.(int64); ok && isNumber {
		return cmp.Compare(x, y)
	}
	return strings.Compare(text(a), text(b))
}
