// Package pipelinemets reads the little that the Storage Service needs from other systems' METS:
// a transfer's, an AIP's and a Fedora object's. It streams, so a document can be of any size.
package pipelinemets

import (
	"encoding/xml"
	"io"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/net/html/charset"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/text"
)

// MaxDepth is how deeply elements may nest.
const MaxDepth = 1000

// Document is what was read.
type Document struct {
	ObjectID, Label string
	// Accession is a transfer's accession number, and Dashboard the pipeline that made it.
	Accession, Dashboard string
	Files                []File
	// Renamed maps the paths that a pipeline cleaned up to what it made of them.
	Renamed map[string]string
}

// File is one location of one file.
type File struct {
	ID, Href, Title        string
	Checksum, ChecksumType string
	// Groups has the ID of each fileGrp that it is in, outermost first, and Use the innermost's USE.
	Groups []string
	Use    string
}

// NewDecoder reads XML in whatever encoding it has.
func NewDecoder(r io.Reader) *xml.Decoder {
	decoded, _ := text.NewReader(r)
	decoder := xml.NewDecoder(decoded)
	decoder.CharsetReader = Charset
	return decoder
}

// Charset decodes what text.NewReader has left in its declared encoding.
func Charset(label string, r io.Reader) (io.Reader, error) {
	if strings.HasPrefix(strings.ToLower(label), "utf") {
		return r, nil
	}
	return charset.NewReaderLabel(label, r)
}

var cleanup = regexp.MustCompile(`(?s)^Original name="%[^%]*%(.*)"; (?:cleaned up|new) name="%[^%]*%(.*)"$`)

// Read reads a document. One that is not METS is a fault.Invalid.
func Read(r io.Reader) (*Document, error) {
	source := &watched{Reader: r}
	p := parser{Document: Document{Renamed: map[string]string{}}}
	for decoder := NewDecoder(source); ; {
		token, err := decoder.Token()
		switch {
		case source.err != nil:
			return nil, source.err
		case err != nil:
			return nil, fault.New(fault.Invalid, "the METS cannot be read: %w", err)
		}
		switch token := token.(type) {
		case xml.StartElement:
			if len(p.open) == 0 && token.Name.Local != "mets" || len(p.open) == MaxDepth {
				return nil, fault.New(fault.Invalid, "the document is not METS, or nests more than %d deep", MaxDepth)
			}
			p.open, p.text = append(p.open, token.Copy()), p.text[:0]
			p.start(token)
		case xml.CharData:
			p.text = append(p.text, token...)
		case xml.EndElement:
			p.end(p.open[len(p.open)-1], strings.TrimSpace(string(p.text)))
			if p.open = p.open[:len(p.open)-1]; len(p.open) == 0 {
				return &p.Document, nil
			}
		}
	}
}

// watched tells a failure to fetch the document from a fault in it.
type watched struct {
	io.Reader
	err error
}

func (w *watched) Read(p []byte) (int, error) {
	n, err := w.Reader.Read(p)
	if err != nil && err != io.EOF {
		w.err = err
	}
	return n, err
}

type parser struct {
	Document
	open  []xml.StartElement
	text  []byte
	agent string
}

func attribute(e xml.StartElement, name string) string {
	if i := slices.IndexFunc(e.Attr, func(a xml.Attr) bool { return a.Name.Local == name }); i >= 0 {
		return e.Attr[i].Value
	}
	return ""
}

func (p *parser) start(e xml.StartElement) {
	if len(p.open) == 1 {
		p.ObjectID, p.Label = attribute(e, "OBJID"), attribute(e, "LABEL")
	}
	if e.Name.Local != "FLocat" {
		return
	}
	file := File{Href: attribute(e, "href"), Title: attribute(e, "title")}
	for _, outer := range p.open {
		switch outer.Name.Local {
		case "fileGrp":
			file.Groups, file.Use = append(file.Groups, attribute(outer, "ID")), attribute(outer, "USE")
		case "file":
			file.ID, file.Checksum, file.ChecksumType = attribute(outer, "ID"), attribute(outer, "CHECKSUM"), attribute(outer, "CHECKSUMTYPE")
		}
	}
	p.Files = append(p.Files, file)
}

func (p *parser) end(e xml.StartElement, text string) {
	switch name := e.Name.Local; {
	case name == "altRecordID" && strings.EqualFold(attribute(e, "TYPE"), "Accession number"):
		p.Accession = text
	case name == "name":
		p.agent = text
	case name == "note" && strings.EqualFold(text, "Archivematica dashboard UUID"):
		p.Dashboard = p.agent
	case name == "eventOutcomeDetailNote":
		if paths := cleanup.FindStringSubmatch(text); paths != nil {
			p.Renamed[paths[1]] = paths[2]
		}
	}
}
