// Package session keeps who is signed in to the UI, and signs them in: by a one-time link on a
// local server, or by OpenID Connect.
//
// A browser holds only a random secret. The tokens stay in the Access table, sealed with a
// key made from that secret, so that reading the table signs nobody in.
package session

import (
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/auth/clients"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/record"
	"github.com/muniment-archive/muniment/shared/table"
)

// How long a session, and a link that has not been used, last.
const (
	Life     = 12 * time.Hour
	LinkLife = time.Hour
)

// Needs is what the package's functions need.
var Needs = need.Table(table.Access, need.Write)

// Session is a person's sign-in.
type Session struct {
	// Principal says which controls to show. The API decides what is allowed.
	Principal auth.Principal `json:"principal"`
	Token     string         `json:"token"`
	// Refresh and Renew, the time to use it, are set for an external issuer.
	Refresh string    `json:"refresh,omitempty"`
	Renew   time.Time `json:"renew,omitzero"`
	Expires time.Time `json:"expires"`
}

// Store keeps sessions, each under a secret.
type Store struct {
	table table.Store
	kind  string
}

// Sessions returns the store of sessions that have begun.
func Sessions(t table.Store) Store { return Store{t, "ui-session#"} }

// Links returns the store of sessions that wait for their link to be opened.
func Links(t table.Store) Store { return Store{t, "ui-link#"} }

type sealed struct {
	Data []byte `json:"data"`
}

// ErrNone means that a secret is unknown, used or out of date.
var ErrNone = fault.New(fault.Unauthenticated, "you are not signed in")

func (s Store) key(secret string) table.Key {
	return table.Key{Table: table.Access, Partition: s.kind + clients.Hash(secret), Sort: "session"}
}

func (s Store) cipher(secret string) (cipher.AEAD, error) {
	key := sha256.Sum256([]byte(s.kind + secret))
	block, err := aes.NewCipher(key[:])
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}

// Add keeps a new session, and returns its secret.
func (s Store) Add(ctx context.Context, session *Session) (string, error) {
	secret := clients.NewSecret()
	return secret, s.put(ctx, secret, session, table.Absent)
}

func (s Store) put(ctx context.Context, secret string, session *Session, revision table.Revision) error {
	aead, err := s.cipher(secret)
	if err != nil {
		return err
	}
	plain, err := record.Marshal(session)
	if err != nil {
		return err
	}
	op := table.Put(s.key(secret), sealed{aead.Seal(nil, nil, plain, nil)}, revision)
	op.Expires = session.Expires
	return s.table.Write(ctx, op)
}

func (s Store) load(ctx context.Context, secret string) (*Session, table.Revision, error) {
	if secret == "" {
		return nil, "", ErrNone
	}
	row, err := table.Load[sealed](ctx, s.table, s.key(secret))
	if err != nil {
		return nil, "", err
	}
	if !row.Exists() {
		return nil, "", ErrNone
	}
	aead, err := s.cipher(secret)
	if err != nil {
		return nil, "", err
	}
	plain, err := aead.Open(nil, nil, row.Value.Data, nil)
	if err != nil {
		return nil, "", fmt.Errorf("unsealing a session: %w", err)
	}
	session, err := record.Unmarshal[Session](plain)
	if err == nil && !time.Now().Before(session.Expires) {
		err = ErrNone
	}
	return &session, row.Revision, err
}

// Find returns a session, first having renew replace its token if that is due.
func (s Store) Find(ctx context.Context, secret string, renew func(context.Context, *Session) error) (*Session, error) {
	session, revision, err := s.load(ctx, secret)
	if err != nil || session.Refresh == "" || time.Now().Before(session.Renew) {
		return session, err
	}
	if err = renew(ctx, session); err == nil {
		err = s.put(ctx, secret, session, revision)
	}
	if err == nil {
		return session, nil
	}
	// Another request may have renewed it first, and used the refresh token up, or ended it.
	now, latest, loadErr := s.load(ctx, secret)
	if loadErr != nil || latest != revision {
		return now, loadErr
	}
	// The old token has a little while to run, which may see that request or an outage through.
	if time.Now().Before(now.Renew.Add(renewEarly)) {
		return now, nil
	}
	return nil, err
}

// Take removes a session and returns it. Of several callers, one gets it and the rest ErrNone.
func (s Store) Take(ctx context.Context, secret string) (session *Session, err error) {
	err = table.Transact(ctx, s.table, func() (ops []table.Op, err error) {
		var revision table.Revision
		session, revision, err = s.load(ctx, secret)
		return []table.Op{table.Delete(s.key(secret), revision)}, err
	})
	return session, err
}

// IsNone reports whether an error means that the person must sign in.
func IsNone(err error) bool { return errors.Is(err, ErrNone) }
