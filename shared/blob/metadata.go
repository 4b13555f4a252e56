package blob

import (
	"mime"
	"net/url"
	"unicode/utf8"
)

// OriginalNameKey is the S3 user metadata (x-amz-meta-original-name) in which an uploader gives a file's name.
const OriginalNameKey = "original-name"

// OriginalName reads that name from an object's user metadata. A header is ASCII, so S3
// returns other text as RFC 2047 words, and uploaders percent-encode it.
func OriginalName(metadata map[string]string) string {
	name := metadata[OriginalNameKey]
	if decoded, err := new(mime.WordDecoder).DecodeHeader(name); err == nil && decoded != name {
		return decoded
	}
	if decoded, err := url.PathUnescape(name); err == nil && utf8.ValidString(decoded) {
		return decoded
	}
	return name
}
