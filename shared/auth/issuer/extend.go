package issuer

import (
	"context"
	"time"
)

// Extend returns a token with the same rights as a valid one, and a life of its own, for a
// browser's session. It still follows its client's record, and ends with that client's secret.
func (i *Issuer) Extend(ctx context.Context, token string, life time.Duration) (string, error) {
	principal, err := i.Verify(ctx, token)
	if err != nil {
		return "", err
	}
	c, err := i.parse(ctx, token)
	if err != nil {
		return "", err
	}
	return i.sign(principal, claims{ClientID: c.ClientID, Generation: c.Generation}, life)
}
