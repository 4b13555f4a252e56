package oidc

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/auth/clients"
	"github.com/muniment-archive/muniment/shared/fault"
)

// words is a claim that some issuers write as a list, and others as words with spaces between.
type words []string

func (w *words) UnmarshalJSON(data []byte) error {
	var text string
	if json.Unmarshal(data, &text) == nil {
		*w = strings.Fields(text)
		return nil
	}
	return json.Unmarshal(data, (*[]string)(w))
}

type claims struct {
	Subject  string `json:"sub"`
	Audience words  `json:"aud"`
	// TokenUse is set by Cognito alone.
	TokenUse string `json:"token_use"`

	ClientID        string `json:"client_id"`
	AuthorizedParty string `json:"azp"`
	AppID           string `json:"appid"`
	CID             string `json:"cid"`

	PreferredUsername string `json:"preferred_username"`
	UPN               string `json:"upn"`
	CognitoUsername   string `json:"cognito:username"`
	Username          string `json:"username"`
	Name              string `json:"name"`

	Scope      words    `json:"scope"`
	SCP        words    `json:"scp"`
	Roles      words    `json:"roles"`
	Groups     words    `json:"cognito:groups"`
	Containers []string `json:"muniment_containers"`
}

func (v *Verifier) principal(ctx context.Context, c *claims) (auth.Principal, error) {
	clientID := cmp.Or(c.ClientID, c.AuthorizedParty, c.AppID, c.CID)
	client, clientKnown, err := v.find(ctx, clientID)
	if err != nil {
		return auth.Principal{}, err
	}
	var person clients.Client
	if c.Subject != clientID {
		if person, _, err = v.find(ctx, c.Subject); err != nil {
			return auth.Principal{}, err
		}
	}

	listed := func(name string) bool { return slices.Contains(v.audience, name) }
	forUs := slices.ContainsFunc(c.Audience, listed) || len(c.Audience) == 0 && (listed(clientID) || clientKnown)
	if len(v.audience) == 0 {
		forUs = forUs || c.TokenUse != ""
	} else if !forUs {
		return auth.Principal{}, v.refuse("the token is meant for another service, or its client is not registered here")
	}
	name := cmp.Or(person.Name, c.PreferredUsername, c.UPN, c.CognitoUsername, c.Username, c.Name, client.Name, c.scopedAgent(), clientID, c.Subject)
	p := auth.Principal{Agent: auth.AgentName(name), Scopes: v.scopes(c, forUs), Containers: c.Containers}
	if p.Agent == "" {
		return auth.Principal{}, v.refuse("the token names neither a person nor a client")
	}
	for _, record := range []clients.Client{client, person} {
		if record.ID == "" {
			continue
		}
		p.Scopes = auth.CommonScopes(p.Scopes, record.Scopes)
		if p.Containers, err = confine(p, record.Containers); err != nil {
			return auth.Principal{}, err
		}
	}
	return p, nil
}

// find passes over the server's own client, which nobody at the issuer is, whatever their id.
func (v *Verifier) find(ctx context.Context, id string) (clients.Client, bool, error) {
	client, found, err := v.clients.Find(ctx, id)
	if client.Own {
		return clients.Client{}, false, err
	}
	return client, found, err
}

// agentScope begins a scope that names a machine client, whose tokens from Cognito have no other name.
const agentScope = auth.ScopePrefix + "agent:"

func (c *claims) scopedAgent() string {
	for _, scope := range c.Scope {
		if name, ok := strings.CutPrefix(scope, agentScope); ok {
			return name
		}
	}
	return ""
}

// scopes picks ours from all that a token holds. One with another service's prefix is never ours.
func (v *Verifier) scopes(c *claims, bareNamesCount bool) []auth.Scope {
	prefixes := []string{auth.ScopePrefix, "muniment.", "muniment:", "muniment-"}
	for _, audience := range v.audience {
		prefixes = append(prefixes, strings.TrimSuffix(audience, "/")+"/")
	}
	if bareNamesCount {
		prefixes = append(prefixes, "")
	}
	held := slices.Concat(c.Scope, c.SCP, c.Roles, c.Groups)
	return slices.DeleteFunc(auth.Scopes(), func(scope auth.Scope) bool {
		return !slices.ContainsFunc(prefixes, func(prefix string) bool {
			return slices.ContainsFunc(held, func(name string) bool { return strings.EqualFold(name, prefix+string(scope)) })
		})
	})
}

// confine returns the containers that both a principal and a record allow.
func confine(p auth.Principal, containers []string) ([]string, error) {
	record := auth.Principal{Containers: containers}
	both := slices.DeleteFunc(slices.Concat(p.Containers, containers), func(path string) bool { return !p.Reaches(path) || !record.Reaches(path) })
	if len(both) == 0 && (p.Confined() || record.Confined()) {
		return nil, fault.New(fault.Forbidden, "%s is confined to %q and also to %q, which leaves nothing; ask an administrator", p.Agent, p.Containers, containers)
	}
	slices.Sort(both)
	return slices.Compact(both), nil
}
