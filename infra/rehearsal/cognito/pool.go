// Package cognito stands in for a Cognito user pool: an OpenID Connect issuer whose tokens have
// Cognito's claims, and whose clients, scopes and groups are the synthesised ones.
package cognito

import (
	"crypto/rand"
	"crypto/rsa"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"

	"github.com/muniment-archive/muniment/infra/rehearsal/template"
	"github.com/muniment-archive/muniment/shared/auth"
)

// Paths below the issuer's URL.
const (
	TokenPath = "/oauth2/token"
	// AdminPath takes an Account. It stands for what an operator does in Cognito's console.
	AdminPath     = "/accounts"
	authorizePath = "/oauth2/authorize"
	revokePath    = "/oauth2/revoke"
	logoutPath    = "/logout"
	keysPath      = "/.well-known/jwks.json"
	keyID         = "rehearsal"
)

// Client is an app client. The exported fields are its template's.
type Client struct {
	ClientName                            string
	GenerateSecret                        bool
	AllowedOAuthFlows, AllowedOAuthScopes []string
	CallbackURLs, LogoutURLs              []string

	id, secret string
}

// Account asks for a machine client or, if it has a password, for a person.
type Account struct {
	Name string `json:"name"`
	// Scopes are Muniment's, such as "read". A person is put in the groups that stand for them.
	Scopes   []string `json:"scopes"`
	Password string   `json:"password,omitempty"`
}

// Credentials are a machine client's. A person's ClientID is their subject.
type Credentials struct {
	ClientID     string `json:"clientId"`
	ClientSecret string `json:"clientSecret,omitempty"`
}

type person struct {
	subject, name, password string
	groups                  []string
}

// Pool is a running user pool.
type Pool struct {
	// URL is the issuer's.
	URL string

	server         *httptest.Server
	key            *rsa.PrivateKey
	scopes, groups []string

	mu      sync.Mutex
	clients map[string]*Client
	people  map[string]*person
	// grants are by authorization code or refresh token.
	grants map[string]*grant
}

// Start serves the assembly's user pool. Local turns a URL in the templates into the rehearsal's.
func Start(assembly *template.Assembly, local func(url string) string) (*Pool, error) {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		return nil, err
	}
	p := &Pool{key: key, clients: map[string]*Client{}, people: map[string]*person{}, grants: map[string]*grant{}}
	if err := p.read(assembly, local); err != nil {
		return nil, err
	}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /.well-known/openid-configuration", p.serveDiscovery)
	mux.HandleFunc("GET "+keysPath, p.serveKeys)
	mux.HandleFunc("POST "+TokenPath, p.serveToken)
	mux.HandleFunc("POST "+revokePath, p.serveRevoke)
	mux.HandleFunc(authorizePath, p.serveAuthorize)
	mux.HandleFunc("GET "+logoutPath, p.serveLogout)
	mux.HandleFunc("POST "+AdminPath, p.serveAccount)
	p.server = httptest.NewServer(mux)
	p.URL = p.server.URL
	return p, nil
}

func (p *Pool) read(assembly *template.Assembly, local func(string) string) error {
	type server struct {
		Identifier string
		Scopes     []struct{ ScopeName string }
	}
	p.scopes = []string{"openid", "profile", "email", "phone"}
	return errors.Join(
		template.Each(assembly, "AWS::Cognito::UserPoolResourceServer", func(_ *template.Resource, s server) error {
			for _, scope := range s.Scopes {
				p.scopes = append(p.scopes, s.Identifier+"/"+scope.ScopeName)
			}
			return nil
		}),
		template.Each(assembly, "AWS::Cognito::UserPoolGroup", func(_ *template.Resource, group struct{ GroupName string }) error {
			p.groups = append(p.groups, group.GroupName)
			return nil
		}),
		template.Each(assembly, "AWS::Cognito::UserPoolClient", func(r *template.Resource, c Client) error {
			for _, urls := range [][]string{c.CallbackURLs, c.LogoutURLs} {
				for i := range urls {
					urls[i] = local(urls[i])
				}
			}
			return p.addClient(r.Ref, &c)
		}),
	)
}

func (p *Pool) addClient(id string, c *Client) error {
	for _, scope := range c.AllowedOAuthScopes {
		if !slices.Contains(p.scopes, scope) {
			return fmt.Errorf("no resource server has the scope %s", scope)
		}
	}
	if c.id = id; c.GenerateSecret {
		c.secret = rand.Text()
	}
	p.clients[id] = c
	return nil
}

// Close stops serving.
func (p *Pool) Close() { p.server.Close() }

// Admin returns the credentials of the synthesised machine client that holds the admin scope.
func (p *Pool) Admin() (Credentials, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, c := range p.clients {
		if c.secret != "" && slices.Contains(c.AllowedOAuthScopes, auth.ScopePrefix+string(auth.Admin)) {
			return Credentials{c.id, c.secret}, nil
		}
	}
	return Credentials{}, errors.New("the user pool has no machine client with the admin scope")
}

// Add makes an account.
func (p *Pool) Add(account Account) (Credentials, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if account.Password != "" {
		return p.addPerson(account)
	}
	c := &Client{ClientName: account.Name, GenerateSecret: true, AllowedOAuthFlows: []string{"client_credentials"}}
	for _, scope := range account.Scopes {
		c.AllowedOAuthScopes = append(c.AllowedOAuthScopes, auth.ScopePrefix+scope)
	}
	err := p.addClient(rand.Text(), c)
	return Credentials{c.id, c.secret}, err
}

func (p *Pool) addPerson(account Account) (Credentials, error) {
	added := &person{subject: rand.Text(), name: account.Name, password: account.Password}
	for _, scope := range account.Scopes {
		// A group is named for its scope, after "muniment" and one separator.
		i := slices.IndexFunc(p.groups, func(group string) bool {
			return len(group) > len(auth.ScopePrefix) && group[len(auth.ScopePrefix):] == scope
		})
		if i < 0 {
			return Credentials{}, fmt.Errorf("none of the groups %v stands for the scope %q", p.groups, scope)
		}
		added.groups = append(added.groups, p.groups[i])
	}
	p.people[account.Name] = added
	return Credentials{ClientID: added.subject}, nil
}

func (p *Pool) serveAccount(w http.ResponseWriter, r *http.Request) {
	var account Account
	var made Credentials
	err := json.NewDecoder(r.Body).Decode(&account)
	if err == nil {
		made, err = p.Add(account)
	}
	if err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	reply(w, http.StatusOK, made)
}

func (p *Pool) serveDiscovery(w http.ResponseWriter, _ *http.Request) {
	reply(w, http.StatusOK, map[string]any{
		"issuer": p.URL, "jwks_uri": p.URL + keysPath, "token_endpoint": p.URL + TokenPath,
		"authorization_endpoint": p.URL + authorizePath, "revocation_endpoint": p.URL + revokePath, "end_session_endpoint": p.URL + logoutPath,
		"id_token_signing_alg_values_supported": []string{"RS256"}, "response_types_supported": []string{"code", "token"},
		// Cognito lists no resource server's scopes here.
		"scopes_supported": []string{"openid", "email", "phone", "profile"}, "subject_types_supported": []string{"public"},
		"token_endpoint_auth_methods_supported": []string{"client_secret_basic", "client_secret_post"},
	})
}

func (p *Pool) serveKeys(w http.ResponseWriter, _ *http.Request) {
	reply(w, http.StatusOK, map[string]any{"keys": []map[string]string{{
		"kid": keyID, "kty": "RSA", "alg": "RS256", "use": "sig", "e": "AQAB", "n": base64.RawURLEncoding.EncodeToString(p.key.N.Bytes()),
	}}})
}

func reply(w http.ResponseWriter, status int, body any) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(body) // a caller who has gone cannot be told
}
