package blob

import (
	"net/url"
	"path/filepath"
	"strings"
	"unicode/utf8"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/names"
)

// The schemes that a URI can have.
const (
	SchemeS3   = "s3"
	SchemeFile = "file"
)

// URI names an object or a folder. In JSON it is a string.
type URI struct {
	Scheme string
	// Bucket is empty for a file URI.
	Bucket string
	// Key is exact, not escaped, with no slash at either end. For a file URI it
	// is the absolute path without its first slash.
	Key string
}

// S3 returns the URI of a key in a bucket.
func S3(bucket, key string) URI {
	return URI{Scheme: SchemeS3, Bucket: bucket, Key: strings.Trim(key, "/")}
}

// File returns the URI of an absolute path.
func File(path string) URI {
	return URI{Scheme: SchemeFile, Key: strings.Trim(filepath.ToSlash(filepath.Clean(path)), "/")}
}

// Parse reads an s3:// or file:// URI. Escapes are decoded once. Such URIs have
// no query or fragment, so a bare "?" or "#" is part of the key, and so is a "%"
// that starts no escape. "." and ".." are refused: no URI leaves its prefix.
func Parse(raw string) (URI, error) {
	scheme, rest, _ := strings.Cut(raw, "://")
	authority, key, _ := strings.Cut(rest, "/")
	u := URI{Scheme: strings.ToLower(scheme), Key: unescape(strings.TrimSuffix(key, "/"))}
	switch {
	case u.Scheme == SchemeS3 && authority != "":
		u.Bucket = authority
	case u.Scheme == SchemeFile && rest != "" && (authority == "" || authority == "localhost"):
	default:
		return URI{}, fault.New(fault.Invalid, "%.1000q is not a location; write s3://bucket/key or file:///absolute/path", raw)
	}
	if !utf8.ValidString(u.Key) || strings.ContainsRune(u.Key, 0) {
		return URI{}, fault.New(fault.Invalid, "the location %.1000q has a name that is not UTF-8 text; rename it", raw)
	}
	if u.Key != "" {
		for name := range strings.SplitSeq(u.Key, "/") {
			if name == "" || name == "." || name == ".." {
				return URI{}, fault.New(fault.Invalid, `the location %.1000q has an empty name, "." or ".."; write the path in full`, raw)
			}
		}
	}
	return u, nil
}

func unescape(key string) string {
	if decoded, err := url.PathUnescape(key); err == nil {
		return decoded
	}
	var b strings.Builder
	for i := 0; i < len(key); i++ {
		if key[i] == '%' {
			if decoded, err := url.PathUnescape(key[i:min(i+3, len(key))]); err == nil {
				b.WriteString(decoded)
				i += 2
				continue
			}
		}
		b.WriteByte(key[i])
	}
	return b.String()
}

// IsZero reports whether u names nothing.
func (u URI) IsZero() bool { return u.Scheme == "" }

// String returns the URI with its key percent-encoded.
func (u URI) String() string {
	if u.IsZero() {
		return ""
	}
	return u.Scheme + "://" + u.Bucket + "/" + names.Encode(u.Key)
}

// Folder is String with a slash at the end.
func (u URI) Folder() string { return strings.TrimSuffix(u.String(), "/") + "/" }

// Path returns where a file URI is on disk.
func (u URI) Path() string { return filepath.FromSlash("/" + u.Key) }

// Join returns the URI of a path below u. It cleans nothing: check a user's path first.
func (u URI) Join(paths ...string) URI {
	for _, path := range paths {
		u.Key = names.Join(u.Key, path)
	}
	return u
}

// Rel returns the path of other below u, and whether other is u or lies below it.
func (u URI) Rel(other URI) (string, bool) {
	if u.IsZero() || u.Scheme != other.Scheme || u.Bucket != other.Bucket {
		return "", false
	}
	return names.Rel(u.Key, other.Key)
}

// Contains reports whether other is u or lies below it.
func (u URI) Contains(other URI) bool {
	_, ok := u.Rel(other)
	return ok
}

// MarshalText implements encoding.TextMarshaler.
func (u URI) MarshalText() ([]byte, error) { return []byte(u.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (u *URI) UnmarshalText(text []byte) (err error) {
	if len(text) == 0 {
		*u = URI{}
		return nil
	}
	*u, err = Parse(string(text))
	return err
}
