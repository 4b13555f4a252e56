package client

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/muniment-archive/muniment/shared/model"
)

const maxTokenReply = 1 << 20

type tokens struct {
	url, id, secret string
	scopes          []string
	fixed           string

	mu      sync.Mutex
	held    model.Token
	renewAt time.Time
}

// Token returns a bearer token that has some time to run, or "" if the client has no credentials.
func (c *Client) Token(ctx context.Context) (string, error) { return c.token(ctx, "") }

// token is Token that never returns the one that an API has just refused.
func (c *Client) token(ctx context.Context, refused string) (string, error) {
	t := c.tokens
	if t.fixed != "" || t.id == "" {
		return t.fixed, nil
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.held.AccessToken != refused && time.Now().Before(t.renewAt) {
		return t.held.AccessToken, nil
	}
	var token model.Token
	var err error
	if t.held.RefreshToken != "" {
		token, err = c.grant(ctx, url.Values{"grant_type": {"refresh_token"}, "refresh_token": {t.held.RefreshToken}})
	}
	if t.held.RefreshToken == "" || err != nil {
		form := url.Values{"grant_type": {"client_credentials"}}
		if len(t.scopes) > 0 {
			form.Set("scope", strings.Join(t.scopes, " "))
		}
		if token, err = c.grant(ctx, form); err != nil {
			return "", fmt.Errorf("getting a token for the client %q: %w", t.id, err)
		}
	}
	life := time.Duration(cmp.Or(token.ExpiresIn, 300)) * time.Second
	// Round drops the monotonic clock, which stands still while a laptop sleeps.
	t.held, t.renewAt = token, time.Now().Add(life*4/5).Round(0)
	return token.AccessToken, nil
}

func (c *Client) grant(ctx context.Context, form url.Values) (token model.Token, err error) {
	t := c.tokens
	if t.url == "" {
		return token, errors.New("the connection names no token endpoint")
	}
	response, err := c.persist(ctx, true, func() (*http.Request, error) {
		request, err := http.NewRequestWithContext(ctx, http.MethodPost, t.url, strings.NewReader(form.Encode()))
		if err == nil {
			request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
			request.SetBasicAuth(url.QueryEscape(t.id), url.QueryEscape(t.secret))
		}
		return request, err
	})
	if err != nil {
		return token, err
	}
	defer response.Body.Close()
	var reply struct {
		model.Token
		model.TokenError
	}
	err = json.NewDecoder(io.LimitReader(response.Body, maxTokenReply)).Decode(&reply)
	switch {
	case err == nil && reply.Code != "":
		reply.Description = cmp.Or(reply.Description, "the issuer refused")
		return token, &reply.TokenError
	case err != nil || reply.AccessToken == "":
		return token, fmt.Errorf("%s answered %q with no token; check that it is the issuer's token endpoint", t.url, response.Status)
	}
	return reply.Token, nil
}
