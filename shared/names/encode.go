package names

import (
	"net/url"
	"strings"

	"github.com/muniment-archive/muniment/shared/fault"
)

// leedsHash is how the Leeds stack writes "#" in ids. Decode does not read it
// as "#", because a file may really have that name; see DecodeLeeds.
const leedsHash = "-_-percent-23-_-"

// Encode writes a path as it appears in ids: every byte outside the permitted
// set is percent-encoded, once, and the slashes between names stay.
func Encode(path string) string {
	const hex = "0123456789ABCDEF"
	var b strings.Builder
	b.Grow(len(path))
	for i := range len(path) {
		if c := path[i]; permitted(c) || c == '/' {
			b.WriteByte(c)
		} else {
			b.Write([]byte{'%', hex[c>>4], hex[c&15]})
		}
	}
	return b.String()
}

func permitted(c byte) bool {
	return 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' ||
		c == '(' || c == ')' || c == '-' || c == '_' || c == '.'
}

// Decode undoes Encode, and ignores one slash at the end. It checks only that
// the result has the same names; use CheckPath or CheckRepositoryPath as well.
func Decode(encoded string) (string, error) {
	encoded = strings.TrimSuffix(encoded, "/")
	path, err := url.PathUnescape(encoded)
	if err != nil {
		return "", fault.New(fault.Invalid, "the path %.1000q has a %% that starts no escape; write a percent sign as %%25", encoded)
	}
	if strings.Count(path, "/") != strings.Count(encoded, "/") {
		return "", fault.New(fault.Invalid, "the path %.1000q has an encoded slash, which no name can hold", encoded)
	}
	return path, nil
}

// DecodeLeeds restores "#" in a path that the Leeds stack stored.
func DecodeLeeds(path string) string { return strings.ReplaceAll(path, leedsHash, "#") }

// FromID returns the repository path that an id names. The host is ignored, so
// ids from either API, and ids relative to a host, are all understood.
func FromID(id string) (string, error) {
	rest := id
	if _, afterScheme, ok := strings.Cut(id, "://"); ok && !strings.HasPrefix(id, "/") {
		_, rest, _ = strings.Cut(afterScheme, "/")
	}
	rest = "/" + strings.TrimPrefix(rest, "/") + "/"
	const marker = "/repository/"
	for i := 0; i+len(marker) <= len(rest); i++ {
		if rest[i] == '/' && strings.EqualFold(rest[i:i+len(marker)], marker) {
			return Decode(strings.TrimSuffix(rest[i+len(marker):], "/"))
		}
	}
	return "", fault.New(fault.Invalid, "%.1000q is not a repository id; it must look like https://host/repository/path", id)
}

// ID returns the id of a repository path on the API at base.
func ID(base, path string) string { return base + "/repository/" + Encode(path) }
