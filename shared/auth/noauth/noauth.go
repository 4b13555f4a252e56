// Package noauth is the verifier for a server that asks for no tokens.
package noauth

import (
	"context"

	"github.com/muniment-archive/muniment/shared/auth"
)

// Agent is the name recorded against every caller.
const Agent = "anonymous"

// Verifier takes every caller for an administrator.
type Verifier struct{}

// Verify implements auth.Verifier.
func (Verifier) Verify(context.Context, string) (auth.Principal, error) {
	return auth.Principal{Agent: Agent, Scopes: []auth.Scope{auth.Admin}}, nil
}
