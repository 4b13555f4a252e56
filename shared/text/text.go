// Package text reads text files as people's tools really save them.
package text

import (
	"bufio"
	"bytes"
	"io"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// NewReader returns r as UTF-8 without a byte-order mark. It recognises UTF-16
// and UTF-32 by their mark, or by the zero bytes of an ASCII first character.
// Anything else passes through unchanged, valid or not, and marked is false
// unless it began with the UTF-8 mark.
func NewReader(r io.Reader) (utf8 io.Reader, marked bool) {
	buffered := bufio.NewReader(r)
	head, _ := buffered.Peek(4) // an error comes again at the first Read
	if bytes.HasPrefix(head, []byte("\xef\xbb\xbf")) {
		_, _ = buffered.Discard(3) // those bytes are in the buffer
		return buffered, true
	}
	if wide := wideEncoding(head); wide != nil {
		return wide.NewDecoder().Reader(buffered), true
	}
	return buffered, false
}

func wideEncoding(head []byte) encoding.Encoding {
	starts := func(prefix string) bool { return bytes.HasPrefix(head, []byte(prefix)) }
	switch {
	case len(head) < 2:
		return nil
	case starts("\x00\x00"):
		return utf32.UTF32(utf32.BigEndian, utf32.UseBOM)
	case starts("\xff\xfe\x00\x00"), string(head[1:]) == "\x00\x00\x00":
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case starts("\xfe\xff"), head[0] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case starts("\xff\xfe"), head[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	}
	return nil
}
