package rehearsal

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"

	"github.com/muniment-archive/muniment/infra/rehearsal/cognito"
	"github.com/muniment-archive/muniment/infra/rehearsal/gateway"
	"github.com/muniment-archive/muniment/infra/rehearsal/template"
)

// serve starts a loopback server that stands for a URL in the templates, and returns its own.
func (r *Rehearsal) serve(url string, handler http.Handler) string {
	server := httptest.NewServer(handler)
	r.onClose(func() {
		server.CloseClientConnections()
		server.Close()
	})
	if url != "" {
		r.addresses = append(r.addresses, url, server.URL)
	}
	return server.URL
}

// local replaces the URLs that AWS would give with the rehearsal's.
func (r *Rehearsal) local(text string) string {
	for i := 0; i < len(r.addresses); i += 2 {
		text = strings.ReplaceAll(text, r.addresses[i], r.addresses[i+1])
	}
	return text
}

// fenceIn starts the functions' HTTP proxy, which Go uses for every address but loopback.
func (r *Rehearsal) fenceIn() {
	r.outside = r.serve("", http.HandlerFunc(func(w http.ResponseWriter, request *http.Request) {
		err := r.Ledger.Violate("a function", fmt.Errorf("it called %s, which is no part of the deployment", request.Host))
		http.Error(w, err.Error(), http.StatusForbidden)
	}))
}

func (r *Rehearsal) startAPIs(context.Context) error {
	return template.Each(r.Assembly, "AWS::ApiGateway::Stage", func(stage *template.Resource, p struct{ RestAPIID string }) error {
		api := r.Assembly.Find("AWS::ApiGateway::RestApi", p.RestAPIID)
		if api == nil {
			return fmt.Errorf("there is no API %s", p.RestAPIID)
		}
		var properties struct{ Body gateway.Definition }
		if err := api.Decode(&properties); err != nil {
			return err
		}
		g, err := gateway.New(gateway.Options{
			ID: api.Ref, Stage: stage.Name, Definition: properties.Body, Speed: Speed,
			Ledger: r.Ledger, Policies: r.policies, Host: r.Host, Function: r.deployed,
		})
		if err == nil {
			r.serve("https://"+api.Ref+".execute-api."+template.Region+".amazonaws.com", g)
		}
		return err
	})
}

func (r *Rehearsal) startPool(context.Context) (err error) {
	pools := r.Assembly.Of("AWS::Cognito::UserPool")
	if len(pools) != 1 {
		return errors.New("the rehearsal needs a deployment with its own user pool; leave out oidcIssuer")
	}
	if r.Pool, err = cognito.Start(r.Assembly, r.local); err != nil {
		return err
	}
	r.onClose(r.Pool.Close)
	r.addresses = append(r.addresses, pools[0].IssuerURL(), r.Pool.URL)
	return nil
}
