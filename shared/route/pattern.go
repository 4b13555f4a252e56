package route

import (
	"cmp"
	"net/http"
	"slices"
	"strings"
)

// The kinds of segment, from most to least specific.
const (
	literal = iota
	single
	rest
)

type segment struct {
	kind int
	text string // the literal, or the parameter's name
}

type pattern struct {
	route    *Route
	segments []segment
}

func splitPath(path string) []string {
	if path = strings.TrimSuffix(strings.TrimPrefix(path, "/"), "/"); path == "" {
		return nil
	}
	return strings.Split(path, "/")
}

func newPattern(r *Route, path string) pattern {
	p := pattern{route: r}
	for _, text := range splitPath(path) {
		kind := literal
		if strings.HasSuffix(text, "...}") {
			kind = rest
		} else if strings.HasPrefix(text, "{") {
			kind = single
		}
		if kind != literal {
			text = strings.Trim(text, "{.}")
		}
		p.segments = append(p.segments, segment{kind, text})
	}
	return p
}

// comparePatterns puts the more specific first, and a HEAD route before the GET that would answer for it.
func comparePatterns(a, b pattern) int {
	late := func(p pattern) int {
		if p.route.Method == http.MethodHead {
			return 0
		}
		return 1
	}
	return cmp.Or(slices.CompareFunc(a.segments, b.segments, func(x, y segment) int { return x.kind - y.kind }), late(a)-late(b))
}

func (p pattern) match(path []string) (params map[string]string, ok bool) {
	for i, s := range p.segments {
		var value string
		switch {
		case s.kind == rest:
			value, path = strings.Join(path[i:], "/"), append(path[:i:i], "")
		case i >= len(path) || path[i] == "", s.kind == literal && !strings.EqualFold(s.text, path[i]):
			return nil, false
		case s.kind == literal:
			continue
		default:
			value = path[i]
		}
		if params == nil {
			params = map[string]string{}
		}
		params[s.text] = value
	}
	return params, len(path) == len(p.segments)
}
