// Package authorizer is API Gateway's token authorizer.
package authorizer

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"strings"

	"github.com/aws/aws-lambda-go/events"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
	"github.com/muniment-archive/muniment/shared/route"
)

// errUnauthorized has the exact words for which API Gateway answers 401. For any others it answers 500.
var errUnauthorized = errors.New("Unauthorized")

// Authorize says who holds a token. Each route then checks its own scope.
func Authorize(ctx context.Context, h *host.Host, request events.APIGatewayCustomAuthorizerRequest) (none events.APIGatewayCustomAuthorizerResponse, err error) {
	// The ARN is ...:api/stage/method/path.
	parts := strings.SplitN(request.MethodArn, "/", 3)
	if len(parts) < 3 {
		return none, fmt.Errorf("%.200q is not the ARN of an API's method", request.MethodArn)
	}
	stage := parts[0] + "/" + parts[1]

	principal, err := h.Tokens.Verify(ctx, route.BearerToken(request.AuthorizationToken))
	if err != nil {
		h.Log.WarnContext(ctx, "a token was not accepted", slog.String("error", err.Error()))
	}
	switch {
	case fault.Is(err, fault.Unauthenticated):
		return none, errUnauthorized
	case fault.Is(err, fault.Forbidden):
		return verdict("Deny", "refused", stage), nil
	case err != nil:
		return none, err
	}
	encoded, err := json.Marshal(principal)
	if err != nil {
		return none, err
	}
	allowed := verdict("Allow", principal.Agent, stage)
	allowed.Context = map[string]any{wiring.PrincipalKey: string(encoded)}
	return allowed, nil
}

// verdict covers the whole stage, because API Gateway reuses it for the token's other calls.
func verdict(effect, who, stage string) events.APIGatewayCustomAuthorizerResponse {
	return events.APIGatewayCustomAuthorizerResponse{PrincipalID: who, PolicyDocument: events.APIGatewayCustomAuthorizerPolicy{
		Version:   "2012-10-17",
		Statement: []events.IAMPolicyStatement{{Effect: effect, Action: []string{"execute-api:Invoke"}, Resource: []string{stage + "/*"}}},
	}}
}
