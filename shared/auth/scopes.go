package auth

import (
	"slices"
	"strings"
)

// ScopePrefix is the resource server's prefix, for issuers such as Cognito that demand one.
const ScopePrefix = "muniment/"

// ParseScope reads a scope's name in any case, with or without ScopePrefix.
func ParseScope(text string) (Scope, bool) {
	scope := Scope(strings.TrimPrefix(strings.ToLower(strings.TrimSpace(text)), ScopePrefix))
	return scope, slices.Contains(Scopes(), scope)
}

// ScopeNames returns scopes as strings.
func ScopeNames(scopes []Scope) []string {
	names := make([]string, len(scopes))
	for i, scope := range scopes {
		names[i] = string(scope)
	}
	return names
}

// CommonScopes returns what both lists allow, in the order of Scopes.
func CommonScopes(a, b []Scope) []Scope {
	return slices.DeleteFunc(Scopes(), func(scope Scope) bool {
		named := slices.Contains(a, scope) || slices.Contains(b, scope)
		return !named || !(Principal{Scopes: a}).Has(scope) || !(Principal{Scopes: b}).Has(scope)
	})
}
