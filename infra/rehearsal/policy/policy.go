// Package policy decides, as IAM does within one account, whether synthesised policies allow a call.
package policy

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
)

// Document is an identity's or a resource's policy.
type Document struct{ Statement []Statement }

// Statement is one rule.
type Statement struct {
	Effect                  string
	Action, NotAction       List
	Resource, NotResource   List
	Principal, NotPrincipal Principals
	Condition               map[string]map[string]List
}

// List is one value or several.
type List []string

// UnmarshalJSON implements json.Unmarshaler.
func (l *List) UnmarshalJSON(data []byte) error {
	var value any
	if err := json.Unmarshal(data, &value); err != nil {
		return err
	}
	items, several := value.([]any)
	if !several {
		items = []any{value}
	}
	for _, item := range items {
		*l = append(*l, fmt.Sprint(item))
	}
	return nil
}

// Principals lists role ARNs and service names, or "*".
type Principals []string

// UnmarshalJSON implements json.Unmarshaler.
func (p *Principals) UnmarshalJSON(data []byte) error {
	var kinds map[string]List
	if json.Unmarshal(data, &kinds) != nil {
		return json.Unmarshal(data, (*List)(p))
	}
	for _, names := range kinds {
		*p = append(*p, names...)
	}
	return nil
}

func (p Principals) has(principal string) bool {
	return slices.Contains(p, "*") || slices.Contains(p, principal)
}

// Request is one action on one resource.
type Request struct {
	// Principal is a role's ARN or a service's name.
	Principal        string
	Action, Resource string
	// Context holds condition keys, in lower case.
	Context map[string]string
}

// Decide returns nil if a statement allows the request and none denies it.
func Decide(request Request, statements []Statement) error {
	allowed := false
	for _, s := range statements {
		applies, err := s.applies(request)
		switch {
		case err != nil:
			return err
		case applies && s.Effect == "Deny":
			return fmt.Errorf("a policy denies %s on %s", request.Action, request.Resource)
		case applies:
			allowed = true
		}
	}
	if !allowed {
		return fmt.Errorf("no policy allows %s on %s", request.Action, request.Resource)
	}
	return nil
}

func (s Statement) applies(r Request) (bool, error) {
	action := func(pattern string) bool { return Match(strings.ToLower(pattern), strings.ToLower(r.Action)) }
	resource := func(pattern string) bool { return Match(pattern, r.Resource) }
	if s.Principal != nil && !s.Principal.has(r.Principal) || s.NotPrincipal.has(r.Principal) ||
		s.Action != nil && !slices.ContainsFunc(s.Action, action) || slices.ContainsFunc(s.NotAction, action) ||
		s.Resource != nil && !slices.ContainsFunc(s.Resource, resource) || slices.ContainsFunc(s.NotResource, resource) {
		return false, nil
	}
	for operator, tests := range s.Condition {
		for key, values := range tests {
			if holds, err := condition(operator, strings.ToLower(key), values, r.Context); err != nil || !holds {
				return false, err
			}
		}
	}
	return true, nil
}

// Match reports whether text fits a pattern in which * is any run of characters and ? any one.
func Match(pattern, text string) bool {
	star, resume := -1, 0
	p := 0
	for t := 0; t < len(text); {
		switch {
		case p < len(pattern) && pattern[p] == '*':
			star, resume = p, t
			p++
		case p < len(pattern) && (pattern[p] == '?' || pattern[p] == text[t]):
			p++
			t++
		case star >= 0:
			resume++
			p, t = star+1, resume
		default:
			return false
		}
	}
	return strings.Trim(pattern[p:], "*") == ""
}
