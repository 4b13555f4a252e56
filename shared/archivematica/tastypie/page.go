package tastypie

import (
	"maps"
	"math"
	"net/url"
	"strconv"
	"strings"

	"github.com/muniment-archive/muniment/shared/fault"
)

// The sizes of a page.
const (
	DefaultLimit = 20
	MaxLimit     = 1000
)

// Meta says which part of a list a page is.
type Meta struct {
	Limit    int     `json:"limit"`
	Next     *string `json:"next"`
	Offset   int     `json:"offset"`
	Previous *string `json:"previous"`
	Total    int     `json:"total_count"`
}

// Page is the reply from a list.
type Page struct {
	Meta    Meta     `json:"meta"`
	Objects []Object `json:"objects"`
}

// NewPage reads a query's limit and offset.
func NewPage(query url.Values) (*Page, error) {
	p := &Page{Meta: Meta{Limit: DefaultLimit}, Objects: []Object{}}
	for name, target := range map[string]*int{"limit": &p.Meta.Limit, "offset": &p.Meta.Offset} {
		if text := query.Get(name); text != "" {
			n, err := strconv.Atoi(text)
			if err != nil || n < 0 {
				return nil, fault.New(fault.Invalid, "Invalid %s '%.50s' provided. Please provide a positive integer.", name, text)
			}
			*target = min(n, math.MaxInt32)
		}
	}
	if p.Meta.Limit == 0 || p.Meta.Limit > MaxLimit {
		p.Meta.Limit = MaxLimit
	}
	return p, nil
}

// Add counts an object, and keeps it if it is on the page.
func (p *Page) Add(object Object) {
	if p.Meta.Total++; p.Meta.Total > p.Meta.Offset && len(p.Objects) < p.Meta.Limit {
		p.Objects = append(p.Objects, object)
	}
}

// Link sets the paths of the neighbouring pages. They have no host, and repeat the whole query,
// credentials included: amclient and fixity authenticate later pages no other way.
func (p *Page) Link(path string, query url.Values) {
	link := func(offset int) *string {
		other := url.Values{}
		maps.Copy(other, query)
		other.Set("limit", strconv.Itoa(p.Meta.Limit))
		other.Set("offset", strconv.Itoa(offset))
		return new(path + "?" + other.Encode())
	}
	if next := p.Meta.Offset + p.Meta.Limit; next < p.Meta.Total {
		p.Meta.Next = link(next)
	}
	if p.Meta.Offset > 0 {
		p.Meta.Previous = link(max(0, p.Meta.Offset-p.Meta.Limit))
	}
}

// ID returns the last part of a resource URI. A bare id is its own.
func ID(uri string) string {
	uri = strings.TrimRight(strings.TrimSpace(uri), "/")
	return uri[strings.LastIndexByte(uri, '/')+1:]
}
