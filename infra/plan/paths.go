package plan

import (
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/muniment-archive/muniment/shared/route"
)

// API Gateway's paths differ from the route table's patterns. Literals match in one case only;
// a greedy part must match something; a resource has at most one variable child; and the path is
// chosen before the method. So the patterns only give the tree of resources its shape, and the
// local mux says which route answers each method of each resource.

// resource is a node of an API's tree.
type resource struct {
	// path is in API Gateway's form, and example is a request path that only it matches.
	path, example string
}

// tail is the segments of a pattern that lie below a resource.
type tail []string

func isGreedy(segment string) bool   { return strings.HasSuffix(segment, "...}") }
func isVariable(segment string) bool { return strings.HasPrefix(segment, "{") }

func resources(routes []route.Route) []resource {
	var tails []tail
	for i := range routes {
		for _, pattern := range routes[i].Patterns() {
			for _, spelling := range []string{pattern, strings.ToLower(pattern)} {
				tails = append(tails, strings.FieldsFunc(spelling, func(r rune) bool { return r == '/' }))
			}
		}
	}
	return grow(resource{}, tails)
}

// grow returns a resource and all below it.
func grow(at resource, tails []tail) []resource {
	literals := map[string][]tail{}
	var single, greedy []tail
	var singleName string
	for _, t := range tails {
		switch {
		case len(t) == 0:
		case isGreedy(t[0]):
			greedy = append(greedy, t)
		case isVariable(t[0]):
			single = append(single, t[1:])
			if singleName == "" {
				singleName = t[0]
			}
		default:
			literals[t[0]] = append(literals[t[0]], t[1:])
		}
	}
	all := []resource{at}
	for _, text := range slices.Sorted(maps.Keys(literals)) {
		all = append(all, grow(resource{at.path + "/" + text, at.example + "/" + text}, literals[text])...)
	}
	switch {
	case len(single) > 0:
		// A greedy sibling moves down a level, to lie below the variable.
		all = append(all, grow(at.variable(singleName, "", "~"), append(single, greedy...))...)
	case len(greedy) > 0:
		all = append(all, at.variable(greedy[0][0], "+", "~/~/~/~/~/~/~/~"))
	}
	return all
}

func (r resource) variable(segment, suffix, example string) resource {
	name := strings.Trim(segment, "{.}")
	if slices.Contains(parameters(r.path), name) {
		name += strconv.Itoa(strings.Count(r.path, "/"))
	}
	return resource{r.path + "/{" + name + suffix + "}", r.example + "/" + example}
}

func parameters(path string) []string {
	var names []string
	for segment := range strings.SplitSeq(path, "/") {
		if isVariable(segment) {
			names = append(names, strings.Trim(segment, "{+}"))
		}
	}
	return names
}

// methods are those that API Gateway takes.
var methods = []string{http.MethodGet, http.MethodHead, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete, http.MethodOptions}
