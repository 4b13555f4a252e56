package issuer

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"

	"github.com/muniment-archive/muniment/shared/table"
)

const algorithm = "ES256"

type signingKey struct {
	private *ecdsa.PrivateKey
	public  webKey
}

// webKey is a public key as RFC 7517 writes it.
type webKey struct {
	Type      string `json:"kty"`
	Curve     string `json:"crv"`
	Algorithm string `json:"alg"`
	Use       string `json:"use"`
	ID        string `json:"kid"`
	X         string `json:"x"`
	Y         string `json:"y"`
}

type storedKey struct {
	P256 []byte `json:"p256"`
}

func loadKey(ctx context.Context, store table.Store) (signingKey, error) {
	var row table.Row[storedKey]
	err := table.Transact(ctx, store, func() (ops []table.Op, err error) {
		row, err = table.Load[storedKey](ctx, store, table.Key{Table: table.Access, Partition: "keys", Sort: "signing"})
		if err != nil || row.Exists() {
			return nil, err
		}
		private, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
		if err != nil {
			return nil, err
		}
		row.Value.P256, err = private.Bytes()
		return []table.Op{row.Put()}, err
	})
	if err != nil {
		return signingKey{}, err
	}
	private, err := ecdsa.ParseRawPrivateKey(elliptic.P256(), row.Value.P256)
	if err != nil {
		return signingKey{}, err
	}
	point, err := private.PublicKey.Bytes() // a tag, then X and Y in 32 bytes each
	if err != nil {
		return signingKey{}, err
	}
	encode, id := base64.RawURLEncoding.EncodeToString, sha256.Sum256(point)
	return signingKey{private, webKey{
		Type: "EC", Curve: "P-256", Algorithm: algorithm, Use: "sig", ID: encode(id[:12]), X: encode(point[1:33]), Y: encode(point[33:]),
	}}, nil
}
