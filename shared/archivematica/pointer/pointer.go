// Package pointer writes and reads pointer files: the METS that describes an AIP that is one file.
package pointer

import (
	"bytes"
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/beevik/etree"

	"github.com/muniment-archive/muniment/shared/archive"
	"github.com/muniment-archive/muniment/shared/archivematica/pipelinemets"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/text"
)

// MaxSize is the largest pointer file that is read.
const MaxSize = 8 << 20

const (
	metsSpace   = "http://www.loc.gov/METS/"
	premisSpace = "http://www.loc.gov/premis/v3"
	xlinkSpace  = "http://www.w3.org/1999/xlink"
	xsiSpace    = "http://www.w3.org/2001/XMLSchema-instance"
)

// Facts are what a new pointer file says.
type Facts struct {
	UUID, Name string
	// Subtype is the type of the structMap's division, if the pipeline gave one.
	Subtype string
	Format  archive.Format
	Sum     blob.Sum
	Time    time.Time
	// Earlier is the package's last pointer file, whose events and agents are kept.
	Earlier []byte
	// Provenance is the pipeline's events and agents.
	Provenance []Node
}

// formats gives each format's name, PRONOM key and the steps that undo it.
var formats = map[archive.Format]struct {
	name, key string
	steps     []string
}{
	archive.SevenZip: {"7Zip format", "fmt/484", []string{"7z"}},
	archive.Zip:      {"ZIP Format", "x-fmt/263", []string{"zip"}},
	archive.Tar:      {"Tape Archive Format", "x-fmt/265", []string{"tar"}},
	archive.TarGzip:  {"GZIP Format", "x-fmt/266", []string{"gzip", "tar"}},
	archive.TarBzip2: {"BZIP2 Compressed Archive", "x-fmt/268", []string{"bzip2", "tar"}},
}

// add makes an element, whose attributes are names and values in turn.
func add(parent *etree.Element, tag string, attributes ...string) *etree.Element {
	e := parent.CreateElement(tag)
	for i := 0; i < len(attributes); i += 2 {
		e.CreateAttr(attributes[i], attributes[i+1])
	}
	return e
}

// Make writes a pointer file. Its location is left for Relocate.
func Make(f Facts) ([]byte, error) {
	provenance, err := provenanceOf(f)
	if err != nil {
		return nil, err
	}
	doc := etree.NewDocument()
	doc.CreateProcInst("xml", `version="1.0" encoding="UTF-8"`)
	root := add(&doc.Element, "mets:mets", "xmlns:mets", metsSpace, "xmlns:premis", premisSpace, "xmlns:xlink", xlinkSpace, "xmlns:xsi", xsiSpace,
		"xsi:schemaLocation", metsSpace+" http://www.loc.gov/standards/mets/version1121/mets.xsd")
	add(root, "mets:metsHdr", "CREATEDATE", f.Time.UTC().Format("2006-01-02T15:04:05"))
	section := add(root, "mets:amdSec", "ID", "amdSec_1")
	wrap := func(tag string, n int, kind string) *etree.Element {
		return add(add(add(section, "mets:"+tag, "ID", fmt.Sprintf("%s_%d", tag, n)), "mets:mdWrap", "MDTYPE", "PREMIS:"+strings.ToUpper(kind)), "mets:xmlData")
	}
	describe(add(wrap("techMD", 1, "object"), "premis:object", "xsi:type", "premis:file", "version", "3.0"), f)
	for i, e := range provenance {
		wrap("digiprovMD", i+1, e.Tag).AddChild(e)
	}

	const use = "Archival Information Package"
	id := "file-" + f.UUID
	file := add(add(add(root, "mets:fileSec"), "mets:fileGrp", "USE", use), "mets:file", "ID", id, "GROUPID", "Group-"+f.UUID, "ADMID", "amdSec_1")
	add(file, "mets:FLocat", "LOCTYPE", "OTHER", "OTHERLOCTYPE", "SYSTEM")
	for i, step := range formats[f.Format].steps {
		if f.Format == archive.SevenZip {
			step = cmp.Or(algorithmOf(provenance), step)
		}
		add(file, "mets:transformFile", "TRANSFORMORDER", strconv.Itoa(i+1), "TRANSFORMTYPE", "decompression", "TRANSFORMALGORITHM", step)
	}
	division := add(add(root, "mets:structMap", "TYPE", "physical"), "mets:div", "TYPE", cmp.Or(f.Subtype, use), "LABEL", f.Name)
	add(division, "mets:fptr", "FILEID", id)
	doc.Indent(2)
	return doc.WriteToBytes()
}

func describe(object *etree.Element, f Facts) {
	fields := func(parent *etree.Element, tag string, pairs ...string) *etree.Element {
		e := add(parent, "premis:"+tag)
		for i := 0; i < len(pairs); i += 2 {
			add(e, "premis:"+pairs[i]).SetText(pairs[i+1])
		}
		return e
	}
	known := formats[f.Format]
	fields(object, "objectIdentifier", "objectIdentifierType", "UUID", "objectIdentifierValue", f.UUID)
	traits := fields(object, "objectCharacteristics", "compositionLevel", strconv.Itoa(len(known.steps)))
	fields(traits, "fixity", "messageDigestAlgorithm", "sha256", "messageDigest", f.Sum.SHA256)
	add(traits, "premis:size").SetText(strconv.FormatInt(f.Sum.Size, 10))
	format := fields(traits, "format")
	fields(format, "formatDesignation", "formatName", cmp.Or(known.name, "Unknown"))
	if known.key != "" {
		fields(format, "formatRegistry", "formatRegistryName", "PRONOM", "formatRegistryKey", known.key)
	}
}

var algorithm = regexp.MustCompile(`algorithm="?([\w-]+)`)

// algorithmOf returns the algorithm that the last compression event names.
func algorithmOf(provenance []*etree.Element) (name string) {
	for _, e := range provenance {
		if detail := e.FindElement(".//eventDetail"); detail != nil && e.FindElement("eventType[text()='compression']") != nil {
			if found := algorithm.FindStringSubmatch(detail.Text()); found != nil {
				name = found[1]
			}
		}
	}
	return name
}

func parse(data []byte) (*etree.Document, error) {
	doc := etree.NewDocument()
	doc.ReadSettings.CharsetReader = pipelinemets.Charset
	decoded, _ := text.NewReader(bytes.NewReader(data))
	// Reading it as a stream first bounds its depth.
	_, err := pipelinemets.Read(bytes.NewReader(data))
	if err == nil {
		_, err = doc.ReadFrom(decoded)
	}
	if err != nil {
		return nil, fault.New(fault.Invalid, "the pointer file is not usable: %w", err)
	}
	for _, token := range doc.Child {
		if declaration, ok := token.(*etree.ProcInst); ok && declaration.Target == "xml" {
			declaration.Inst = `version="1.0" encoding="UTF-8"`
		}
	}
	return doc, nil
}

// Verify refuses a pointer file that is not METS, or that gives the package another SHA-256 than it has.
func Verify(data []byte, id string, sum blob.Sum) error {
	doc, err := parse(data)
	if err != nil {
		return err
	}
	value := func(e *etree.Element, path string) string {
		if found := e.FindElement(path); found != nil {
			return strings.ToLower(strings.TrimSpace(found.Text()))
		}
		return ""
	}
	for _, object := range doc.FindElements("//object") {
		for _, fixity := range object.FindElements(".//fixity") {
			claimed := value(fixity, "messageDigest")
			if value(object, ".//objectIdentifierValue") == id && strings.ReplaceAll(value(fixity, "messageDigestAlgorithm"), "-", "") == "sha256" && claimed != sum.SHA256 {
				return fault.New(fault.Unprocessable, "the package has the SHA-256 %s, but its pointer file says %.100s; one of them is damaged", sum.SHA256, claimed)
			}
		}
	}
	return nil
}

// Relocate says where the package now is, and changes nothing else.
func Relocate(data []byte, path string) ([]byte, error) {
	doc, err := parse(data)
	if err != nil {
		return nil, err
	}
	if location := doc.FindElement("//FLocat"); location != nil {
		if href := location.SelectAttr("href"); href != nil {
			href.Value = path
		} else {
			location.CreateAttr("xmlns:xlink", xlinkSpace)
			location.CreateAttr("xlink:href", path)
		}
	}
	return doc.WriteToBytes()
}
