package mediatype

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestDetect(t *testing.T) {
	const png = "\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR"
	for _, c := range []struct{ name, head, want string }{
		{"a.png", png, "image/png"},
		{"misnamed.txt", png, "image/png"},
		{"misnamed.jpg", "only words", "text/plain"},
		{"README", "caf\u00e9", "text/plain"},
		{"notes.txt", "one, two\nthree, four\nfive, six\n", "text/plain"},
		{"dir.d/TABLE.CSV", "a;b\n", "text/csv"},
		{"mets.xml", `<?xml version="1.0"?><mets/>`, "application/xml"},
		{"mets.xml", `<mets/>`, "application/xml"},
		{"a.docx", "PK\x03\x04\x00\x00", ByName("a.docx")},
		{"a.mxf", "\x00\x01\x02", "application/mxf"},
		{"a.bin", "\x00\x01\x02", Unknown},
		{"empty.txt", "", "text/plain"},
		{"empty", "", Unknown},
	} {
		assert.Equal(t, c.want, Detect(c.name, []byte(c.head)), c.name)
	}
}

func TestMostSpecific(t *testing.T) {
	assert.Equal(t, Unknown, MostSpecific())
	assert.Equal(t, Unknown, MostSpecific("", "nonsense", "binary/octet-stream", "a/b\r\nc: d"))
	assert.Equal(t, "text/plain", MostSpecific("application/x-www-form-urlencoded", "Text/Plain; charset=utf-8"))
	assert.Equal(t, "application/epub+zip", MostSpecific("application/zip", "application/epub+zip"))
	assert.Equal(t, "image/tiff", MostSpecific("image/tiff", "image/jpeg"))
	assert.True(t, IsUnknown("binary/octet-stream"))
	assert.False(t, IsUnknown("text/plain"))
}
