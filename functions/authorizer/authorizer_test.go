package authorizer

import (
	"context"
	"log/slog"
	"testing"

	"github.com/aws/aws-lambda-go/events"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
)

const stage = "arn:aws:execute-api:eu-west-2:000000000000:abc/dev"

// kinds accepts the token "good", and takes any other for the kind of fault to give.
type kinds struct{}

func (kinds) Verify(_ context.Context, token string) (auth.Principal, error) {
	if token != "good" {
		return auth.Principal{}, fault.New(fault.Kind(token), "no")
	}
	return auth.Principal{Agent: "reader", Scopes: []auth.Scope{auth.Read}, Containers: []string{"maps"}}, nil
}

func authorize(t *testing.T, token fault.Kind) (events.APIGatewayCustomAuthorizerResponse, error) {
	return Authorize(t.Context(), &host.Host{Tokens: kinds{}, Log: slog.New(slog.DiscardHandler)},
		events.APIGatewayCustomAuthorizerRequest{AuthorizationToken: "bearer " + string(token), MethodArn: stage + "/GET/repository/a/b"})
}

func TestAGoodTokenIsAllowedTheWholeStage(t *testing.T) {
	answer, err := authorize(t, "good")
	require.NoError(t, err)
	assert.Equal(t, []events.IAMPolicyStatement{{Effect: "Allow", Action: []string{"execute-api:Invoke"}, Resource: []string{stage + "/*"}}}, answer.PolicyDocument.Statement)
	assert.JSONEq(t, `{"agent":"reader","scopes":["read"],"containers":["maps"]}`, answer.Context[wiring.PrincipalKey].(string))
}

func TestRefusalsAreToldApartFromAnIssuerThatIsDown(t *testing.T) {
	_, err := authorize(t, fault.Unauthenticated)
	assert.EqualError(t, err, "Unauthorized")

	answer, err := authorize(t, fault.Forbidden)
	require.NoError(t, err)
	assert.Equal(t, "Deny", answer.PolicyDocument.Statement[0].Effect)
	assert.Empty(t, answer.Context)

	_, err = authorize(t, fault.Upstream)
	assert.True(t, fault.Is(err, fault.Upstream))
}
