// Package clients keeps the records of who may call the APIs, in the Access table.
package clients

import (
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// AdminID is the client whose secret a local server writes to connection.json.
const AdminID = "admin"

// MaxContainers is the most containers that a client can be confined to. It keeps a
// principal small enough to travel in a token.
const MaxContainers = 20

// Client is a client's record.
type Client struct {
	ID         string       `json:"id"`
	Name       string       `json:"name"`
	Scopes     []auth.Scope `json:"scopes"`
	Containers []string     `json:"containers,omitempty"`
	// SecretHash is empty where an external issuer holds the secret.
	SecretHash string `json:"secretHash,omitempty"`
	// Generation changes with the secret. Tokens carry it, and die when it changes.
	Generation string `json:"generation,omitempty"`
	// Own marks the server's own client, which the API cannot change.
	Own        bool      `json:"own,omitempty"`
	Created    time.Time `json:"created"`
	CreatedBy  string    `json:"createdBy"`
	Modified   time.Time `json:"modified"`
	ModifiedBy string    `json:"modifiedBy"`
}

// NewSecret returns 256 random bits, in letters and digits that need no escaping.
func NewSecret() string { return rand.Text() + rand.Text() }

// Hash returns what is stored of a secret. Secrets are random and too long to guess, so a
// slow hash would add nothing.
func Hash(secret string) string {
	sum := sha256.Sum256([]byte(secret))
	return hex.EncodeToString(sum[:])
}

// Matches reports, in constant time, whether a secret has a stored hash.
func Matches(hash, secret string) bool {
	return subtle.ConstantTimeCompare([]byte(hash), []byte(Hash(secret))) == 1
}

func (c *Client) setSecret(secret string) { c.SecretHash, c.Generation = Hash(secret), names.Mint() }

// Model returns the client as the API at base shows it.
func (c *Client) Model(base string) model.Client {
	agent := func(name string) string { return base + "/agents/" + names.Encode(name) }
	return model.Client{
		ID: base + "/clients/" + names.Encode(c.ID), ClientID: c.ID, Name: c.Name,
		Scopes: auth.ScopeNames(c.Scopes), Containers: append([]string{}, c.Containers...),
		Created: model.At(c.Created), CreatedBy: agent(c.CreatedBy),
		LastModified: model.At(c.Modified), LastModifiedBy: agent(c.ModifiedBy),
	}
}

// The lengths are checked apart: a counted repeat is slow to compile, and every Lambda would pay.
var (
	namePattern = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._@-]*$`)
	// idPattern also takes the subjects of common issuers, such as "auth0|123" and "f:realm:name".
	idPattern = regexp.MustCompile(`^[A-Za-z0-9_-][A-Za-z0-9._@|:=+~-]*$`)
)

func validName(name string) bool { return len(name) <= 64 && namePattern.MatchString(name) }

func validID(id string) bool { return len(id) <= 255 && idPattern.MatchString(id) }

// apply makes the changes that a patch asks for, or refuses it.
func (c *Client) apply(patch model.ClientPatch) (err error) {
	if patch.Name != nil {
		if c.Name = *patch.Name; !validName(c.Name) {
			return fault.New(fault.Invalid, "%.100q cannot be a client's name; use 1 to 64 letters, digits and . _ @ -, with a letter or digit first", c.Name)
		}
	}
	if patch.Scopes != nil {
		if c.Scopes, err = parseScopes(*patch.Scopes); err != nil {
			return err
		}
	}
	if patch.Containers != nil {
		c.Containers, err = parseContainers(*patch.Containers)
	}
	return err
}

func parseScopes(texts []string) ([]auth.Scope, error) {
	known := strings.Join(auth.ScopeNames(auth.Scopes()), ", ")
	var scopes []auth.Scope
	for _, text := range texts {
		scope, ok := auth.ParseScope(text)
		if !ok {
			return nil, fault.New(fault.Invalid, "%.100q is not a scope; choose from %s", text, known)
		}
		scopes = append(scopes, scope)
	}
	if len(scopes) == 0 {
		return nil, fault.New(fault.Invalid, "a client needs at least one scope; choose from %s", known)
	}
	return auth.CommonScopes(scopes, scopes), nil
}

// parseContainers reads repository paths, or containers' full ids.
func parseContainers(texts []string) ([]string, error) {
	if len(texts) > MaxContainers {
		return nil, fault.New(fault.Invalid, "a client can be confined to at most %d containers; put them under one", MaxContainers)
	}
	var paths []string
	for _, text := range texts {
		path := strings.Trim(text, "/")
		if strings.Contains(text, "://") {
			var err error
			if path, err = names.FromID(text); err != nil {
				return nil, err
			}
		}
		if err := names.CheckRepositoryPath(path); err != nil {
			return nil, err
		}
		paths = append(paths, path)
	}
	slices.Sort(paths)
	return slices.Compact(paths), nil
}
