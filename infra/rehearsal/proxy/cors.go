package proxy

import (
	"fmt"
	"slices"

	"github.com/muniment-archive/muniment/infra/rehearsal/policy"
)

// CORSRule is one of a bucket's.
type CORSRule struct{ AllowedOrigins, AllowedMethods []string }

// checkOrigin refuses a page's request that the bucket's rules would make a browser refuse.
// The emulator itself admits every page.
func (c *call) checkOrigin(bucket string) error {
	origin := c.r.Header.Get("Origin")
	admits := func(rule CORSRule) bool {
		return slices.Contains(rule.AllowedMethods, c.r.Method) &&
			slices.ContainsFunc(rule.AllowedOrigins, func(pattern string) bool { return policy.Match(pattern, origin) })
	}
	if origin == "" || slices.ContainsFunc(c.CORS[bucket], admits) {
		return nil
	}
	return fmt.Errorf("no CORS rule of %s lets a page from %s use %s", bucket, origin, c.r.Method)
}
