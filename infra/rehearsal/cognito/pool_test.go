package cognito

import (
	"net/http"
	"net/url"
	"testing"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"

	"github.com/muniment-archive/muniment/infra/rehearsal/template"
)

const callback = "http://127.0.0.1/ui/callback"

func start(t *testing.T) (*Pool, *oidc.Provider) {
	type object = map[string]any
	pool, err := Start(&template.Assembly{Resources: []*template.Resource{
		{Type: "AWS::Cognito::UserPoolResourceServer", Properties: object{"Identifier": "muniment", "Scopes": []object{{"ScopeName": "read"}, {"ScopeName": "admin"}}}},
		{Type: "AWS::Cognito::UserPoolGroup", Properties: object{"GroupName": "muniment-read"}},
		{Type: "AWS::Cognito::UserPoolClient", Ref: "ui", Properties: object{
			"AllowedOAuthFlows": []string{"code"}, "AllowedOAuthScopes": []string{"openid"}, "CallbackURLs": []string{callback},
		}},
	}}, func(url string) string { return url })
	require.NoError(t, err)
	t.Cleanup(pool.Close)
	provider, err := oidc.NewProvider(t.Context(), pool.URL)
	require.NoError(t, err)
	return pool, provider
}

func claimsOf(t *testing.T, provider *oidc.Provider, token string) (claims map[string]any) {
	verified, err := provider.Verifier(&oidc.Config{SkipClientIDCheck: true}).Verify(t.Context(), token)
	require.NoError(t, err)
	require.NoError(t, verified.Claims(&claims))
	return claims
}

func TestAMachineGetsOnlyItsOwnScopes(t *testing.T) {
	pool, provider := start(t)
	made, err := pool.Add(Account{Name: "harvester", Scopes: []string{"read"}})
	require.NoError(t, err)
	config := clientcredentials.Config{ClientID: made.ClientID, ClientSecret: made.ClientSecret, TokenURL: provider.Endpoint().TokenURL}
	token, err := config.Token(t.Context())
	require.NoError(t, err)
	claims := claimsOf(t, provider, token.AccessToken)
	assert.Equal(t, "muniment/read", claims["scope"])
	assert.NotContains(t, claims, "aud")

	config.Scopes = []string{"muniment/admin"}
	_, err = config.Token(t.Context())
	assert.ErrorContains(t, err, "invalid_scope")
	config.ClientSecret = "wrong"
	_, err = config.Token(t.Context())
	assert.ErrorContains(t, err, "invalid_client")
}

func TestAPersonSignsInWithPKCE(t *testing.T) {
	pool, provider := start(t)
	_, err := pool.Add(Account{Name: "archivist", Password: "right", Scopes: []string{"read"}})
	require.NoError(t, err)
	config := oauth2.Config{ClientID: "ui", Endpoint: provider.Endpoint(), RedirectURL: callback, Scopes: []string{"openid"}}
	config.Endpoint.AuthStyle = oauth2.AuthStyleInParams
	verifier := oauth2.GenerateVerifier()
	browser := &http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	signIn := func(password string) (code string) {
		page := config.AuthCodeURL("s", oauth2.S256ChallengeOption(verifier), oidc.Nonce("n"))
		response, err := browser.PostForm(page, url.Values{"username": {"archivist"}, "password": {password}})
		require.NoError(t, err)
		defer response.Body.Close()
		next, err := url.Parse(response.Header.Get("Location"))
		require.NoError(t, err)
		return next.Query().Get("code")
	}

	assert.Empty(t, signIn("wrong"))
	_, err = config.Exchange(t.Context(), signIn("right"), oauth2.VerifierOption("another"))
	assert.ErrorContains(t, err, "invalid_grant")

	code := signIn("right")
	token, err := config.Exchange(t.Context(), code, oauth2.VerifierOption(verifier))
	require.NoError(t, err)
	assert.Equal(t, []any{"muniment-read"}, claimsOf(t, provider, token.AccessToken)["cognito:groups"])
	assert.Equal(t, "n", claimsOf(t, provider, token.Extra("id_token").(string))["nonce"])
	_, err = config.Exchange(t.Context(), code, oauth2.VerifierOption(verifier))
	assert.ErrorContains(t, err, "invalid_grant", "a code works once")

	renewed, err := config.TokenSource(t.Context(), &oauth2.Token{RefreshToken: token.RefreshToken}).Token()
	require.NoError(t, err)
	assert.Equal(t, "archivist", claimsOf(t, provider, renewed.AccessToken)["username"])
}
