package xmltree

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/text"
)

// Declaration starts a document that is written in UTF-8.
const Declaration = `<?xml version="1.0" encoding="UTF-8"?>`

var (
	declaration      = regexp.MustCompile(`^\s*<\?xml\s[^>]*\?>`)
	declaredEncoding = regexp.MustCompile(`^\s*<\?xml\s[^>]*?encoding\s*=\s*["']([^"']*)["']`)
)

// Decode returns a document as UTF-8, and whether its bytes had to be changed or
// a mark dropped. A byte-order mark outranks the declaration, which editors
// leave as it was when they save in another encoding.
func Decode(r io.Reader) (utf8 io.Reader, changed bool, err error) {
	r, marked := text.NewReader(r)
	if marked {
		return r, true, nil
	}
	buffered := bufio.NewReader(r)
	head, err := buffered.Peek(512)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, false, fmt.Errorf("reading XML: %w", err)
	}
	match := declaredEncoding.FindSubmatch(head)
	if match == nil {
		return buffered, false, nil
	}
	// A declaration of UTF-16 that could be read byte by byte is mistaken, as
	// .NET's often are, and ASCII is a part of UTF-8.
	name := strings.ToLower(string(match[1]))
	if strings.HasPrefix(name, "utf") && name != "utf-7" || strings.HasSuffix(name, "ascii") {
		return buffered, false, nil
	}
	encoding, err := htmlindex.Get(name)
	if err != nil {
		encoding, err = ianaindex.IANA.Encoding(name)
	}
	if err != nil || encoding == nil {
		return nil, false, fault.New(fault.Unprocessable, "the XML declares the encoding %q, which is not known; save it as UTF-8", match[1])
	}
	return encoding.NewDecoder().Reader(buffered), true, nil
}

// DeclareUTF8 makes the document that n stands for say that it is UTF-8.
func (n *Node) DeclareUTF8() {
	root := n.Kids[0]
	if old := declaration.FindString(root.Lead); old != "" {
		root.Lead = Declaration + root.Lead[len(old):]
		return
	}
	root.Lead = Declaration + "\n" + root.Lead
}
