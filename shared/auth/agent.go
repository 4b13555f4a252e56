package auth

import (
	"crypto/sha256"
	"encoding/hex"
	"strings"
	"unicode"
)

// MaxAgent is the longest agent name, in bytes.
const MaxAgent = 100

// AgentName makes a name that is safe as one segment of a URI and in an OCFL inventory.
// It keeps letters, digits and "._@-", and writes a space as a hyphen. A name that loses
// more than that gains a digest of the original, so that two people do not become one agent.
func AgentName(name string) string {
	name = strings.Join(strings.Fields(name), "-")
	const suffix = len("-01234567")
	var safe strings.Builder
	for _, r := range name {
		if !unicode.In(r, unicode.L, unicode.M, unicode.Nd) && !strings.ContainsRune("._@-", r) || r == '.' && safe.Len() == 0 {
			r = '_'
		}
		if len(name) > MaxAgent-suffix && safe.Len()+len(string(r)) > MaxAgent-suffix {
			break
		}
		safe.WriteRune(r)
	}
	if safe.String() == name {
		return name
	}
	sum := sha256.Sum256([]byte(name))
	return safe.String() + "-" + hex.EncodeToString(sum[:4])
}
