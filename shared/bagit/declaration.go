package bagit

import (
	"bytes"
	"io"
	"slices"
	"strings"

	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"

	"github.com/muniment-archive/muniment/shared/text"
)

const (
	versionLabel  = "BagIt-Version"
	encodingLabel = "Tag-File-Character-Encoding"
)

var versions = []string{"0.93", "0.94", "0.95", "0.96", "0.97", "1.0"}

// readDeclaration reads bagit.txt. Where it is at fault the rest of the bag is
// still read, as UTF-8, so that one report names everything.
func (b *Bag) readDeclaration(open Opener) error {
	if !b.has(DeclarationFile) {
		b.parsing.find(Malformed, DeclarationFile, "is missing; every bag must have one")
		return nil
	}
	file, err := b.openTagFile(open, DeclarationFile, MaxInfoSize)
	if err != nil {
		return err
	}
	defer file.Close()
	decoded, marked := text.NewReader(io.LimitReader(file, MaxInfoSize))
	content, err := io.ReadAll(decoded)
	if err := b.readFailure(DeclarationFile, err); err != nil {
		return err
	}
	if marked {
		b.parsing.find(Malformed, DeclarationFile, "must be saved as UTF-8 without a byte-order mark")
	}
	for lines := text.Lines(bytes.NewReader(content), MaxLine); lines.Scan(); {
		label, value, _ := strings.Cut(lines.Text(), ":")
		switch label = strings.TrimSpace(label); {
		case strings.EqualFold(label, versionLabel):
			b.Version = strings.TrimSpace(value)
		case strings.EqualFold(label, encodingLabel):
			b.Encoding = strings.TrimSpace(value)
		}
	}
	if b.Version == "" {
		b.parsing.find(Malformed, DeclarationFile, "has no %s line", versionLabel)
	} else if !slices.Contains(versions, b.Version) {
		b.parsing.find(Malformed, DeclarationFile, "declares version %.40q; the versions read are %s", b.Version, strings.Join(versions, ", "))
	}
	b.chooseCharset()
	return nil
}

func (b *Bag) chooseCharset() {
	switch name := strings.ToUpper(strings.ReplaceAll(b.Encoding, "-", "")); {
	case name == "":
		b.parsing.find(Malformed, DeclarationFile, "has no %s line", encodingLabel)
		return
	case name == "UTF8", name == "ASCII", name == "USASCII", strings.HasPrefix(name, "UTF16"), strings.HasPrefix(name, "UTF32"):
		return // the bytes tell these apart, and give the byte order
	}
	// The registry has the official names, and the web's list has aliases such as cp1252.
	charset, err := ianaindex.IANA.Encoding(b.Encoding)
	if err != nil || charset == nil {
		charset, err = htmlindex.Get(b.Encoding)
	}
	if err != nil {
		b.parsing.find(Malformed, DeclarationFile, "declares the unknown encoding %.40q; save the tag files as UTF-8", b.Encoding)
		return
	}
	b.charset = charset
}
