package mets

import (
	"cmp"
	"strconv"
	"strings"
	"time"
)

const (
	// unknownFormat is the name that PREMIS asks for where a format is not known.
	unknownFormat = "unknown"
	exifElement   = "ExifMetadata"
)

// object is what a PREMIS object says of a file or folder.
type object struct {
	digest       string // as claimed, in lower case
	size         int64
	badSize      string
	originalName string
	contentType  string // as FITS identified it
	format       Format
	exif         []Field
	properties   []Field
}

// facts is what an amdSec, or one section inside it, says.
type facts struct {
	object  *object
	objects int // with more than one, object cannot be tied to a file
	virus   *VirusScan
	denials []string
}

func (f *facts) add(other facts) {
	f.object, f.objects = cmp.Or(f.object, other.object), f.objects+other.objects
	if other.virus != nil && (f.virus == nil || !other.virus.Time.Before(f.virus.Time)) {
		f.virus = other.virus
	}
	f.denials = Access{Conditions: f.denials}.and(Access{Conditions: other.denials}).Conditions
}

// facts reads PREMIS wherever it lies in a section: EPrints has no xmlData.
func (d dialect) facts(section *node) facts {
	var found facts
	section.Walk(func(n *node) bool {
		if space := n.Space(); space != nsPREMIS && space != nsPREMIS2 {
			return !superseded(n)
		}
		switch n.Local() {
		case "object":
			found.add(facts{object: d.object(n), objects: 1})
		case "event":
			found.add(facts{virus: d.virusScan(n)})
		case "rightsGranted":
			found.add(facts{denials: denials(n)})
		default:
			return true
		}
		return false
	})
	return found
}

func superseded(section *node) bool {
	status := section.Attr("STATUS")
	return status != "" && (strings.HasSuffix(word(status), "superseded") || word(status) == "deleted")
}

func (d dialect) object(n *node) *object {
	o := &object{size: UnknownSize, originalName: d.text(n.Child("originalName"))}
	for _, p := range n.All("significantProperties") {
		o.properties = append(o.properties, Field{d.text(p.Child("significantPropertiesType")), d.text(p.Child("significantPropertiesValue"))})
	}
	characteristics := n.Child("objectCharacteristics")
	if fixity := sha256Fixity(characteristics); fixity != nil {
		o.digest = strings.ToLower(collapse(fixity.Child("messageDigest").Text()))
	}
	if text := strings.TrimSpace(characteristics.Child("size").Text()); text != "" {
		if size, err := strconv.ParseInt(text, 10, 64); err == nil && size >= 0 {
			o.size = size
		} else {
			o.badSize = strings.Clone(text)
		}
	}
	o.format = d.format(characteristics.Child("format"))
	o.contentType = fitsContentType(characteristics)
	for tag := range exifOf(characteristics).Children() {
		o.exif = append(o.exif, Field{cmp.Or(d.attr(tag, "name"), strings.Clone(tag.Local())), d.text(tag)})
	}
	return o
}

// fitsContentType is all that Archivematica says of a content type. Where FITS's
// tools disagree there is none.
func fitsContentType(characteristics *node) string {
	var found string
	for _, identity := range characteristics.Find(nsFITS, "identity") {
		if !identity.Parent.Is(nsFITS, "identification") {
			continue
		}
		contentType := collapse(identity.Attr("mimetype"))
		if found != "" && contentType != found {
			return ""
		}
		found = contentType
	}
	return found
}

func sha256Fixity(characteristics *node) *node {
	for _, fixity := range characteristics.All("fixity") {
		if isSHA256Name(fixity.Child("messageDigestAlgorithm").Text()) {
			return fixity
		}
	}
	return nil
}

func isSHA256Name(name string) bool { return name == "SHA256" || word(name) == "sha256" }

func isSHA256(digest string) bool {
	return len(digest) == 64 && !strings.ContainsFunc(digest, func(r rune) bool {
		return (r < '0' || r > '9') && (r < 'a' || r > 'f')
	})
}

func exifOf(characteristics *node) *node {
	for _, extension := range characteristics.All("objectCharacteristicsExtension") {
		for kid := range extension.Children() {
			if kid.Local() == exifElement {
				return kid
			}
		}
	}
	return nil
}

func (d dialect) format(n *node) Format {
	designation := n.Child("formatDesignation")
	f := Format{Name: d.text(designation.Child("formatName")), Version: d.text(designation.Child("formatVersion"))}
	if registry := n.Child("formatRegistry"); word(registry.Child("formatRegistryName").Text()) == "pronom" {
		f.PronomKey = d.text(registry.Child("formatRegistryKey"))
	}
	return f.known()
}

// known drops the words that tools use for a failure to identify.
func (f Format) known() Format {
	if strings.EqualFold(f.Name, unknownFormat) {
		f.Name = ""
	}
	if strings.EqualFold(f.PronomKey, unknownFormat) {
		f.PronomKey = ""
	}
	return f
}

func isVirusCheck(event *node) bool { return word(event.Child("eventType").Text()) == "viruscheck" }

// virusScan returns nil for any outcome but a pass or a failure, so that a scan
// that did not finish is never taken for a clean one.
func (d dialect) virusScan(event *node) *VirusScan {
	information := event.Child("eventOutcomeInformation")
	outcome := word(information.Child("eventOutcome").Text())
	if !isVirusCheck(event) || outcome != "pass" && outcome != "fail" {
		return nil
	}
	return &VirusScan{
		Infected:    outcome == "fail",
		Finding:     d.text(information.Child("eventOutcomeDetail", "eventOutcomeDetailNote")),
		Definitions: d.text(cmp.Or(event.Child("eventDetailInformation", "eventDetail"), event.Child("eventDetail"))),
		Time:        eventTime(collapse(event.Child("eventDateTime").Text())),
	}
}

// eventTime reads ISO 8601 and the long dates of .NET, which Leeds writes.
func eventTime(text string) time.Time {
	for _, layout := range []string{
		time.RFC3339, "2006-01-02T15:04:05", time.DateTime, time.DateOnly,
		"Monday, 2 January 2006", "Monday, January 2, 2006", "2 January 2006",
	} {
		if t, err := time.Parse(layout, text); err == nil {
			return t.UTC()
		}
	}
	return time.Time{}
}

// denials gives a PREMIS restriction on showing a file, as Archivematica records
// them, as an access condition.
func denials(granted *node) []string {
	var found []string
	switch word(granted.Child("act").Text()) {
	case "disseminate", "publish", "display", "access", "use":
		for _, restriction := range granted.All("restriction") {
			if text := collapse(restriction.Text()); text != "" && word(text) != "allow" {
				found = append(found, text)
			}
		}
	}
	return bounded(found)
}
