package access

import (
	"net/http"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/auth/issuer"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/table"
)

// issuerRoutes are the built-in issuer's. On AWS, Cognito or another OIDC issuer does this work.
func issuerRoutes() []route.Route {
	return []route.Route{
		issuerRoute("oauth-token", http.MethodPost, issuer.TokenPath, route.OwnAuth, (*issuer.Issuer).ServeToken,
			route.Doc{Summary: "Get a token, by a form with OAuth2 client credentials or a refresh token", Reply: model.Token{}}),
		issuerRoute("oauth-revoke", http.MethodPost, issuer.RevokePath, route.OwnAuth, (*issuer.Issuer).ServeRevoke,
			route.Doc{Summary: "Revoke the access token or refresh token in a form"}),
		issuerRoute("oauth-keys", http.MethodGet, issuer.KeysPath, route.Public, (*issuer.Issuer).ServeKeys, route.Doc{}),
		issuerRoute("oauth-discovery", http.MethodGet, issuer.DiscoveryPath, route.Public, (*issuer.Issuer).ServeDiscovery, route.Doc{}),
	}
}

func issuerRoute(name, method, path string, scope auth.Scope, serve func(*issuer.Issuer, http.ResponseWriter, *http.Request) error, doc route.Doc) route.Route {
	return route.Route{
		API: route.Preservation, Name: name, Method: method, Path: path, Scope: scope, LocalOnly: true, Doc: doc,
		Needs: need.Table(table.Access, need.Write),
		Handle: func(c *route.Call) error {
			builtIn, ok := issuer.Of(c.Host.Tokens)
			if !ok {
				return fault.New(fault.NotConfigured, "this server issues no tokens; get one from %s", c.Host.OIDCIssuer)
			}
			return serve(builtIn, c.Writer, c.Request)
		},
	}
}
