package mets

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/mets/internal/xmltree"
)

// This file spells out the XML that the Editor adds.

const virusPrefix = "digiprovMD_ClamAV_ADM_"

// significant lists the EXIF tags that are also PREMIS significant properties.
var significant = []string{"ImageHeight", "ImageWidth", "Duration", "Bitrate"}

func wrap(local, content string) string {
	return "<premis:" + local + ">" + content + "</premis:" + local + ">"
}

func element(local, text string) string { return wrap(local, quote(text)) }

func optional(local, text string) string {
	if text == "" {
		return ""
	}
	return element(local, text)
}

func identifierXML(kind, value string) string {
	return wrap(kind+"Identifier", element(kind+"IdentifierType", "local")+element(kind+"IdentifierValue", value))
}

func wrappedXML(kind, content string) string {
	return `<mets:mdWrap MDTYPE="` + kind + `"><mets:xmlData>` + content + "</mets:xmlData></mets:mdWrap>"
}

// techXML describes a file, or a folder if f has no digest.
func techXML(id string, f *File) string {
	characteristics := wrap("format", designationXML(f.Format)+registryXML(f.Format))
	if f.Digest != "" {
		characteristics = fixityXML(f.Digest) + sizeXML(f.Size) + characteristics
	}
	if len(f.Exif) > 0 {
		characteristics += wrap("objectCharacteristicsExtension", exifXML(f.Exif))
	}
	return `<mets:techMD ID="` + id + `">` + wrappedXML("PREMIS:OBJECT", `<premis:object xsi:type="premis:file">`+
		identifierXML("object", f.Path)+strings.Join(propertiesXML(f.Exif), "")+wrap("objectCharacteristics", characteristics)+
		element("originalName", cmp.Or(f.OriginalName, f.Path))+"</premis:object>") + "</mets:techMD>"
}

func fixityXML(digest string) string {
	return wrap("fixity", element("messageDigestAlgorithm", "SHA256")+wrap("messageDigest", digest))
}

func sizeXML(size int64) string {
	if size == UnknownSize {
		return ""
	}
	return wrap("size", strconv.FormatInt(size, 10))
}

func designationXML(f Format) string {
	return wrap("formatDesignation", element("formatName", cmp.Or(f.Name, unknownFormat))+optional("formatVersion", f.Version))
}

func registryXML(f Format) string {
	if f.PronomKey == "" {
		return ""
	}
	return wrap("formatRegistry", element("formatRegistryName", "PRONOM")+element("formatRegistryKey", f.PronomKey))
}

// exifXML names each element after its tag, and keeps a name that had to be altered in an attribute.
func exifXML(tags []Field) string {
	var source strings.Builder
	source.WriteString("<" + exifElement + ` xmlns="">`)
	for _, tag := range tags {
		name, attr := strings.Map(alphanumeric, tag.Label), ""
		if !validID(name) {
			name = "_" + name
		}
		if name != tag.Label {
			attr = ` name="` + quote(tag.Label) + `"`
		}
		source.WriteString("<" + name + attr + ">" + quote(tag.Value) + "</" + name + ">")
	}
	return source.String() + "</" + exifElement + ">"
}

func propertiesXML(tags []Field) []string {
	var sources []string
	for _, name := range significant {
		if i := slices.IndexFunc(tags, func(tag Field) bool { return strings.Map(alphanumeric, tag.Label) == name }); i >= 0 {
			sources = append(sources, wrap("significantProperties",
				element("significantPropertiesType", name)+element("significantPropertiesValue", tags[i].Value)))
		}
	}
	return sources
}

func virusXML(id string, scan *VirusScan) string {
	when, outcome := "unknown", element("eventOutcome", "Pass")
	if !scan.Time.IsZero() {
		when = scan.Time.UTC().Format(time.RFC3339Nano)
	}
	if scan.Infected {
		outcome = element("eventOutcome", "Fail")
	}
	if scan.Finding != "" {
		outcome += wrap("eventOutcomeDetail", element("eventOutcomeDetailNote", scan.Finding))
	}
	return `<mets:digiprovMD ID="` + id + `">` + wrappedXML("PREMIS:EVENT", wrap("event",
		identifierXML("event", id)+element("eventType", "virus check")+element("eventDateTime", when)+
			wrap("eventDetailInformation", element("eventDetail", scan.Definitions))+wrap("eventOutcomeInformation", outcome))) +
		"</mets:digiprovMD>"
}

func locationXML(path string) string {
	href := `xlink:href="` + xmltree.Escape(path) + `"`
	if !fitsVerbatim(path) {
		href = `xlink:href="` + encodeHref(path) + `" xlink:role="` + encodedRole + `"`
	}
	return `<mets:FLocat LOCTYPE="URL" xlink:type="simple" ` + href + "/>"
}
