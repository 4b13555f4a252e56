// Package auth says who is calling and what they may do.
package auth

import (
	"context"
	"slices"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/names"
)

// Scope is a kind of thing that a caller may do.
type Scope string

// The scopes. Admin includes the others; no other includes another.
const (
	Read       Scope = "read"       // browse, search and follow the Preservation API
	Deposit    Scope = "deposit"    // make, change, import and export deposits
	Containers Scope = "containers" // create and delete containers
	Storage    Scope = "storage"    // use the Storage API, and read preserved content
	Admin      Scope = "admin"
)

// Scopes lists the scopes.
func Scopes() []Scope { return []Scope{Read, Deposit, Containers, Storage, Admin} }

// Principal is an authenticated caller.
type Principal struct {
	// Agent is the name recorded against what the caller does.
	Agent  string  `json:"agent"`
	Scopes []Scope `json:"scopes"`
	// Containers, if there are any, confine the caller to those repository paths.
	Containers []string `json:"containers,omitempty"`
}

// Verifier is the port to whoever issues tokens.
type Verifier interface {
	// Verify returns the holder of a bearer token. A token that is missing (""), expired,
	// revoked or from another issuer is a fault.Unauthenticated.
	Verify(ctx context.Context, token string) (Principal, error)
}

// Has reports whether the caller holds a scope.
func (p Principal) Has(scope Scope) bool {
	return slices.Contains(p.Scopes, scope) || slices.Contains(p.Scopes, Admin)
}

// Require refuses a caller who lacks a scope.
func (p Principal) Require(scope Scope) error {
	if !p.Has(scope) {
		return fault.New(fault.Forbidden, "%s does not hold the %q scope, which this needs; ask an administrator for it", p.Agent, scope)
	}
	return nil
}

// Confined reports whether the caller is limited to some containers.
func (p Principal) Confined() bool { return len(p.Containers) > 0 }

// Reaches reports whether the caller may use what is at a repository path.
func (p Principal) Reaches(path string) bool {
	return !p.Confined() || slices.ContainsFunc(p.Containers, func(c string) bool { return names.Within(c, path) })
}

// Sees is Reaches, or that the path is on the way down to the caller's containers.
func (p Principal) Sees(path string) bool {
	return p.Reaches(path) || slices.ContainsFunc(p.Containers, func(c string) bool { return names.Within(path, c) })
}

// RequirePath refuses a caller who does not reach a repository path.
func (p Principal) RequirePath(path string) error {
	if !p.Reaches(path) {
		return fault.New(fault.Forbidden, "%s is confined to %q, and this lies outside", p.Agent, p.Containers)
	}
	return nil
}
