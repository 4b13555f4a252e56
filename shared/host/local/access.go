package local

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/auth/clients"
	"github.com/muniment-archive/muniment/shared/auth/issuer"
	"github.com/muniment-archive/muniment/shared/auth/noauth"
	"github.com/muniment-archive/muniment/shared/auth/oidc"
	"github.com/muniment-archive/muniment/shared/record"
)

// Keys are the server's own credentials. They stay the same from one start to the next.
type Keys struct {
	AdminSecret       string `json:"adminSecret"`
	S3AccessKeyID     string `json:"s3AccessKeyId"`
	S3SecretAccessKey string `json:"s3SecretAccessKey"`
	// ArchivematicaKey is the administrator's key for the Archivematica API.
	ArchivematicaKey string `json:"archivematicaKey"`
}

func (l Layout) loadKeys() (Keys, error) {
	data, err := os.ReadFile(l.Keys())
	if errors.Is(err, fs.ErrNotExist) {
		return l.makeKeys()
	}
	if err != nil {
		return Keys{}, err
	}
	keys, err := record.Unmarshal[Keys](data)
	if err == nil && min(len(keys.AdminSecret), len(keys.S3AccessKeyID), len(keys.S3SecretAccessKey), len(keys.ArchivematicaKey)) == 0 {
		err = errors.New("a key is missing")
	}
	if err != nil {
		return Keys{}, fmt.Errorf("%s is damaged; delete it, and new credentials are made: %w", l.Keys(), err)
	}
	return keys, nil
}

func (l Layout) makeKeys() (Keys, error) {
	keys := Keys{
		AdminSecret: clients.NewSecret(), ArchivematicaKey: clients.NewSecret(),
		S3AccessKeyID: rand.Text()[:20], S3SecretAccessKey: clients.NewSecret(),
	}
	data, err := record.Marshal(keys)
	if err != nil {
		return Keys{}, err
	}
	file, err := l.writePrivate(l.Keys(), data)
	if err != nil {
		return Keys{}, err
	}
	return keys, file.Close()
}

func (h *Host) openAccess(ctx context.Context) (err error) {
	if h.Keys, err = h.Layout.loadKeys(); err != nil {
		return err
	}
	if err := (clients.Registry{Table: h.Table}).EnsureAdmin(ctx, h.Keys.AdminSecret); err != nil {
		return err
	}
	v := verifier{open: h.options.NoAuth}
	if v.builtIn, err = issuer.Open(ctx, h.Table, issuer.Options{URL: h.PreservationURL, AdminOnly: h.OIDCIssuer != ""}); err != nil {
		return err
	}
	if h.OIDCIssuer != "" {
		v.external = oidc.New(h.OIDCIssuer, h.OIDCAudience, h.Table)
	}
	h.Tokens = v
	return nil
}

// verifier keeps the built-in issuer beside any other, so that connection.json always works.
type verifier struct {
	builtIn  *issuer.Issuer
	external auth.Verifier
	open     bool
}

func (v verifier) Verify(ctx context.Context, token string) (auth.Principal, error) {
	switch {
	case v.open:
		return noauth.Verifier{}.Verify(ctx, token)
	case v.external != nil && !v.builtIn.Owns(token):
		return v.external.Verify(ctx, token)
	}
	return v.builtIn.Verify(ctx, token)
}

// BuiltIn serves issuer.Of.
func (v verifier) BuiltIn() *issuer.Issuer { return v.builtIn }

// Issuer returns the built-in issuer.
func (h *Host) Issuer() *issuer.Issuer {
	builtIn, _ := issuer.Of(h.Tokens)
	return builtIn
}
