package registry

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"regexp"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/table"
)

// User holds one API key, of which only a salted digest is kept.
type User struct {
	Name   string `json:"name"`
	Salt   string `json:"salt"`
	Digest string `json:"digest"`
	// Reviewer lets the user decide other people's requests.
	Reviewer  bool      `json:"reviewer,omitempty"`
	Created   time.Time `json:"created"`
	CreatedBy string    `json:"createdBy"`
}

var (
	userName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._@+-]{0,99}$`)
	// A fast digest is safe only for a key that is too long to guess.
	keyForm = regexp.MustCompile(`^[!-9;-~]{20,200}$`)
)

func userKey(name string) table.Key { return key("user", strings.ToLower(name)) }

func digest(salt, apiKey string) string {
	sum := sha256.Sum256([]byte(salt + apiKey))
	return hex.EncodeToString(sum[:])
}

// NewKey returns a key of the form that Archivematica's own have.
func NewKey() string { return digest("", rand.Text())[:40] }

// SaveUser gives a user a key. An existing user is a fault.Conflict, unless it is to be
// replaced. No call can come before the first key, so this also makes the repository's locations.
func SaveUser(ctx context.Context, h *host.Host, user User, apiKey string, replace bool) (*User, error) {
	if !userName.MatchString(user.Name) {
		return nil, fault.New(fault.Invalid, "the user name %.120q must be 1 to 100 letters, digits and ._@+-, and begin with a letter or digit", user.Name)
	}
	if !keyForm.MatchString(apiKey) {
		return nil, fault.New(fault.Invalid, "an API key must be 20 to 200 ASCII characters, with no space or colon; leave it out to have one made")
	}
	user.Salt, user.Created = rand.Text(), host.Now()
	user.Digest = digest(user.Salt, apiKey)
	return &user, Change(ctx, h, func(tx *Tx) error {
		stored := open[User](tx, userKey(user.Name))
		if stored.Name != "" && !replace {
			return fault.New(fault.Conflict, "%s already has a key; replace it, or choose another name", stored.Name)
		}
		*stored = user
		tx.SeedRepository()
		return nil
	})
}

// ConnectionUser is the user whose key is in a local server's connection file.
const ConnectionUser = "archivematica"

// EnsureConnectionUser gives ConnectionUser the key, and returns the name.
func EnsureConnectionUser(ctx context.Context, h *host.Host, apiKey string) (string, error) {
	_, err := Authenticate(ctx, h, ConnectionUser, apiKey)
	if fault.Is(err, fault.Unauthenticated) {
		_, err = SaveUser(ctx, h, User{Name: ConnectionUser, Reviewer: true, CreatedBy: "muniment"}, apiKey, true)
	}
	return ConnectionUser, err
}

// Authenticate returns the user, or a fault.Unauthenticated.
func Authenticate(ctx context.Context, h *host.Host, name, apiKey string) (*User, error) {
	if userName.MatchString(name) {
		row, err := table.Load[User](ctx, h.Table, userKey(name))
		if err != nil || subtle.ConstantTimeCompare([]byte(digest(row.Value.Salt, apiKey)), []byte(row.Value.Digest)) == 1 {
			return &row.Value, err
		}
	}
	return nil, fault.New(fault.Unauthenticated, "the user name or API key is wrong")
}

// Users lists the users by name.
func Users(ctx context.Context, h *host.Host) ([]User, error) { return all[User](ctx, h, "user") }

// DeleteUser ends a user's key.
func DeleteUser(ctx context.Context, h *host.Host, name string) error {
	return Change(ctx, h, func(tx *Tx) error {
		if !userName.MatchString(name) || open[User](tx, userKey(name)).Name == "" {
			return fault.New(fault.NotFound, "there is no Archivematica user %.120q", name)
		}
		remove[User](tx, userKey(name))
		return nil
	})
}
