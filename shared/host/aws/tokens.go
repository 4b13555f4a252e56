package aws

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/awslabs/aws-lambda-go-api-proxy/core"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
)

// authorized is the verifier of a route that takes a token. API Gateway has already had the
// authorizer check it; a request that did not pass through the authorizer is refused.
type authorized struct{}

func (authorized) Verify(ctx context.Context, _ string) (principal auth.Principal, err error) {
	gateway, _ := core.GetAPIGatewayContextFromContext(ctx)
	text, ok := gateway.Authorizer[wiring.PrincipalKey].(string)
	if !ok {
		return principal, fault.New(fault.Unauthenticated, "this needs a bearer token in the Authorization header")
	}
	if err := json.Unmarshal([]byte(text), &principal); err != nil {
		return auth.Principal{}, fmt.Errorf("reading the authorizer's context: %w", err)
	}
	return principal, nil
}
