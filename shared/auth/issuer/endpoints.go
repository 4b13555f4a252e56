package issuer

import (
	"encoding/json"
	"errors"
	"net/http"
	"net/url"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/auth/clients"
	"github.com/muniment-archive/muniment/shared/model"
)

// The endpoints' paths.
const (
	TokenPath     = "/oauth/token"
	RevokePath    = "/oauth/revoke"
	KeysPath      = "/oauth/jwks"
	DiscoveryPath = "/.well-known/openid-configuration"
)

const (
	maxForm = 64 << 10
	// Wrong secrets, from all callers together, are answered with 429 beyond this rate.
	failuresPerSecond = 1
	failureBurst      = 20
)

var (
	errWrongSecret = &model.TokenError{Code: "invalid_client", Description: "the client id or secret is wrong; send them by Basic authentication, or as client_id and client_secret"}
	errSlowDown    = &model.TokenError{Code: "invalid_client", Description: "the client id or secret is wrong, and there have been too many such attempts"}
)

// ServeHTTP serves all the endpoints, for an issuer that stands alone.
func (i *Issuer) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	serve, ok := map[string]func(http.ResponseWriter, *http.Request) error{
		"POST " + TokenPath: i.ServeToken, "POST " + RevokePath: i.ServeRevoke,
		"GET " + KeysPath: i.ServeKeys, "GET " + DiscoveryPath: i.ServeDiscovery,
	}[r.Method+" "+r.URL.Path]
	if !ok {
		http.NotFound(w, r)
	} else if err := serve(w, r); err != nil {
		http.Error(w, "the issuer met an unexpected error", http.StatusInternalServerError)
	}
}

// ServeToken is the token endpoint of RFC 6749. Like the other endpoints it sends its own
// refusals, and returns only errors that are not the caller's.
func (i *Issuer) ServeToken(w http.ResponseWriter, r *http.Request) error {
	client, err := i.authenticate(w, r)
	if err != nil {
		return sendRefusal(w, err)
	}
	var token model.Token
	switch form := r.PostForm; {
	case form.Get("grant_type") == "client_credentials":
		token, err = i.begin(r.Context(), client, form.Get("scope"))
	case form.Get("grant_type") == "refresh_token" && form.Get("refresh_token") != "":
		token, err = i.refresh(r.Context(), client, form.Get("refresh_token"), form.Get("scope"))
	case form.Get("grant_type") == "refresh_token":
		err = missing("refresh_token")
	case form.Get("grant_type") == "":
		err = missing("grant_type")
	default:
		err = &model.TokenError{Code: "unsupported_grant_type", Description: "grant_type must be client_credentials or refresh_token"}
	}
	if err != nil {
		return sendRefusal(w, err)
	}
	return send(w, http.StatusOK, token)
}

// ServeRevoke is the revocation endpoint of RFC 7009. An administrator may revoke anybody's token.
func (i *Issuer) ServeRevoke(w http.ResponseWriter, r *http.Request) error {
	client, err := i.authenticate(w, r)
	if err == nil && r.PostForm.Get("token") == "" {
		err = missing("token")
	}
	if err == nil {
		caller := principalOf(client, client.Scopes)
		err = i.revoke(r.Context(), r.PostForm.Get("token"), func(owner string) bool {
			return owner == client.ID || caller.Has(auth.Admin) && !caller.Confined()
		})
	}
	if err != nil {
		return sendRefusal(w, err)
	}
	return send(w, http.StatusOK, struct{}{})
}

// ServeKeys sends the public key.
func (i *Issuer) ServeKeys(w http.ResponseWriter, _ *http.Request) error {
	return send(w, http.StatusOK, map[string][]webKey{"keys": {i.key.public}})
}

// ServeDiscovery sends the document from which other services learn to verify tokens.
func (i *Issuer) ServeDiscovery(w http.ResponseWriter, _ *http.Request) error {
	base := i.options.URL
	return send(w, http.StatusOK, map[string]any{
		"issuer":                                base,
		"token_endpoint":                        base + TokenPath,
		"revocation_endpoint":                   base + RevokePath,
		"jwks_uri":                              base + KeysPath,
		"scopes_supported":                      auth.Scopes(),
		"grant_types_supported":                 []string{"client_credentials", "refresh_token"},
		"response_types_supported":              []string{},
		"subject_types_supported":               []string{"public"},
		"token_endpoint_auth_methods_supported": []string{"client_secret_basic", "client_secret_post"},
		"id_token_signing_alg_values_supported": []string{algorithm},
	})
}

// authenticate reads the form and returns the calling client. The right secret always
// works, however many wrong ones were tried, so nobody can lock a client out.
func (i *Issuer) authenticate(w http.ResponseWriter, r *http.Request) (clients.Client, error) {
	r.Body = http.MaxBytesReader(w, r.Body, maxForm)
	if err := r.ParseForm(); err != nil {
		return clients.Client{}, &model.TokenError{Code: "invalid_request", Description: "the body must be an application/x-www-form-urlencoded form of at most 64 KB"}
	}
	id, secret, basic := r.BasicAuth()
	if !basic {
		id, secret = r.PostForm.Get("client_id"), r.PostForm.Get("client_secret")
	}
	client, found, err := i.findClient(r.Context(), id)
	// RFC 6749 has clients form-encode Basic credentials, and only some do. Secrets are the same either way.
	if decoded, bad := url.QueryUnescape(id); err == nil && !found && basic && bad == nil {
		client, found, err = i.findClient(r.Context(), decoded)
	}
	switch {
	case err != nil || clients.Matches(client.SecretHash, secret) && found:
		return client, err
	case !i.failures.AllowN(i.options.Now(), 1):
		return clients.Client{}, errSlowDown
	}
	return clients.Client{}, errWrongSecret
}

func missing(field string) error {
	return &model.TokenError{Code: "invalid_request", Description: field + " is missing; send it in an application/x-www-form-urlencoded body"}
}

func sendRefusal(w http.ResponseWriter, err error) error {
	refusal, ok := errors.AsType[*model.TokenError](err)
	if !ok {
		return err
	}
	status := http.StatusBadRequest
	switch refusal {
	case errWrongSecret:
		w.Header().Set("WWW-Authenticate", `Basic realm="muniment"`)
		status = http.StatusUnauthorized
	case errSlowDown:
		w.Header().Set("Retry-After", "1")
		status = http.StatusTooManyRequests
	}
	return send(w, status, refusal)
}

func send(w http.ResponseWriter, status int, body any) error {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("Pragma", "no-cache")
	w.WriteHeader(status)
	return json.NewEncoder(w).Encode(body)
}
