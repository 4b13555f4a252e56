package gateway

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/aws/aws-lambda-go/events"

	"github.com/muniment-archive/muniment/infra/rehearsal/functionhost"
	"github.com/muniment-archive/muniment/infra/rehearsal/policy"
)

// refusal names one of the gateway's own responses.
type refusal struct {
	kind   string
	status int
}

var unauthorized = &refusal{"UNAUTHORIZED", http.StatusUnauthorized}

// verdict is an authorizer's answer. The gateway keeps it for the token, whatever the route.
type verdict struct {
	PrincipalID    string
	PolicyDocument policy.Document
	Context        map[string]any
	expires        time.Time
}

// authorize returns the context that the event carries.
func (g *Gateway) authorize(r *http.Request, o *operation, methodARN string) (map[string]any, *refusal) {
	for _, requirement := range o.Security {
		for name := range requirement {
			scheme := g.Definition.Components.SecuritySchemes[name]
			token := r.Header.Get(scheme.Name)
			if token == "" {
				return nil, unauthorized
			}
			v, err := g.verdict(r.Context(), scheme.Authorizer, token, methodARN)
			if failure, ok := errors.AsType[*functionhost.Error](err); ok && failure.Message == "Unauthorized" {
				return nil, unauthorized
			} else if err != nil {
				return nil, &refusal{"AUTHORIZER_FAILURE", http.StatusInternalServerError}
			}
			if policy.Decide(policy.Request{Action: "execute-api:Invoke", Resource: methodARN}, v.PolicyDocument.Statement) != nil {
				return nil, &refusal{"ACCESS_DENIED", http.StatusForbidden}
			}
			return v.Context, nil
		}
	}
	return nil, nil
}

func (g *Gateway) verdict(ctx context.Context, a authorizer, token, methodARN string) (*verdict, error) {
	if known, ok := g.verdicts.Load(token); ok && time.Now().Before(known.(*verdict).expires) {
		return known.(*verdict), nil
	}
	f, err := g.target(a.AuthorizerURI, false, g.arn("authorizers/token"))
	if err != nil {
		return nil, g.Ledger.Violate("API Gateway", err)
	}
	event, err := json.Marshal(events.APIGatewayCustomAuthorizerRequest{Type: "TOKEN", AuthorizationToken: token, MethodArn: methodARN})
	if err != nil {
		return nil, err
	}
	reply, err := g.Host.Invoke(ctx, f, event)
	if err != nil {
		return nil, err
	}
	v := &verdict{Context: map[string]any{}, expires: time.Now().Add(time.Duration(a.AuthorizerResultTTLInSeconds) * time.Second / g.Speed)}
	if err := json.Unmarshal(reply, v); err != nil || v.PrincipalID == "" {
		return nil, g.Ledger.Violate(f.Name, fmt.Errorf("%.200s is not an authorizer's answer", reply))
	}
	for key, value := range v.Context {
		switch value.(type) {
		case string, float64, bool:
			v.Context[key] = fmt.Sprint(value)
		default:
			return nil, g.Ledger.Violate(f.Name, fmt.Errorf("the context's %s is not a string, number or boolean", key))
		}
	}
	v.Context["principalId"] = v.PrincipalID
	g.verdicts.Store(token, v)
	return v, nil
}
