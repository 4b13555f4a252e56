package fedoratest

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"iter"
	"net/http"
	"strings"
	"unicode/utf16"
)

const (
	rootID         = "info:fedora"
	metadataSuffix = "/fcr:metadata"
	maxID          = 503
)

// parseID turns a decoded path into an id and one of Fedora's own endings.
func parseID(path string) (id, suffix string, err error) {
	for _, ending := range []string{metadataSuffix, "/fcr:tombstone", "/fcr:reindex"} {
		if rest, ok := strings.CutSuffix(path, ending); ok {
			path, suffix = rest, ending
			break
		}
	}
	if path == "" {
		return rootID, suffix, nil
	}
	for segment := range strings.SplitSeq(path, "/") {
		stem := strings.TrimSuffix(segment, ".nt")
		switch {
		case strings.HasPrefix(segment, "fcr:"):
			return "", "", refuse(http.StatusConflict, "Path cannot contain a fcr: prefixed segment.")
		case segment == "", segment == ".", segment == "..", segment == ".fcrepo", segment == "fcr-root", segment == "fcr-container.nt",
			strings.HasSuffix(stem, "~fcr-desc"), strings.HasSuffix(stem, "~fcr-acl"), strings.Contains(segment, "#"):
			return "", "", refuse(http.StatusBadRequest, "Invalid resource ID. IDs may not contain the segment %q.", segment)
		}
	}
	return rootID + "/" + path, suffix, nil
}

func checkLength(id string) error {
	if len(utf16.Encode([]rune(id))) > maxID {
		return refuse(http.StatusBadRequest, "Database error - Fedora ID path too long")
	}
	return nil
}

// above yields the ids above one, nearest first, ending with the root.
func above(id string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for id != rootID {
			id = id[:strings.LastIndexByte(id, '/')]
			if !yield(id) {
				return
			}
		}
	}
}

func sum(data []byte) string {
	digest := sha256.Sum256(data)
	return hex.EncodeToString(digest[:])
}

func objectPath(id string) string {
	h := sum([]byte(id))
	return h[:3] + "/" + h[3:6] + "/" + h[6:9] + "/" + h
}

// contentName is ocfl-java's mapping of a logical path to a content path.
func contentName(logical string) string {
	var b strings.Builder
	for _, r := range logical {
		if r > ' ' && r != '%' && (r < 0x7f || r > 0xa0) {
			b.WriteRune(r)
			continue
		}
		for _, c := range []byte(string(r)) {
			fmt.Fprintf(&b, "%%%02x", c)
		}
	}
	return b.String()
}

// checkKey applies ocfl-java's constraints for cloud storage, and a local filesystem's.
func checkKey(key string) error {
	if len(key) > 1024 {
		return fmt.Errorf("the key %s is longer than 1024 bytes", key)
	}
	for segment := range strings.SplitSeq(key, "/") {
		if strings.ContainsAny(segment, `\#[]*?`) || strings.HasSuffix(segment, ".") || len(segment) > 255 || len([]rune(segment)) > 254 {
			return fmt.Errorf("the path %s has the invalid segment %s", key, segment)
		}
	}
	return nil
}
