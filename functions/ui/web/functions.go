package web

import (
	"cmp"
	"fmt"
	"html/template"
	"net/url"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

func (s *Site) functions() template.FuncMap {
	return template.FuncMap{
		"to": s.To, "at": s.At, "asset": func(name string) string { return s.To("assets/" + s.edition + "/" + name) },
		"show": Show, "size": Size, "count": Count, "number": number[int], "digits": number[int64], "sentence": sentence, "format": Format,
		"path": Path, "base": names.Base, "join": names.Join, "encode": names.Encode, "agent": Agent, "text": model.Value[string],
		"when": when, "span": Span, "status": status, "depositName": DepositName, "depositStatus": depositStatus,
		"list": func(items ...string) []string { return items },
		"min":  func(a, b int) int { return min(a, b) },
	}
}

// Show makes visible the characters of a name that would be hidden, or would reorder the text around them.
func Show(name string) string {
	hidden := func(r rune) bool {
		return unicode.IsControl(r) || r > unicode.MaxLatin1 && unicode.In(r, unicode.Bidi_Control, unicode.Noncharacter_Code_Point)
	}
	if !strings.ContainsFunc(name, hidden) {
		return name
	}
	var shown strings.Builder
	for _, r := range name {
		switch {
		case r < ' ':
			shown.WriteRune('␀' + r)
		case hidden(r):
			fmt.Fprintf(&shown, "[U+%04X]", r)
		default:
			shown.WriteRune(r)
		}
	}
	return shown.String()
}

// Path returns the repository path in an id, or the id if it has none.
func Path(id string) string {
	if path, err := names.FromID(id); err == nil {
		return path
	}
	return id
}

// Agent returns the name in an agent's URI.
func Agent(uri string) string {
	if name, err := url.PathUnescape(names.Base(uri)); err == nil {
		return Show(name)
	}
	return Show(uri)
}

// Size writes a number of bytes in decimal units.
func Size(bytes int64) string {
	if bytes < 1000 {
		return Count(int(bytes), "byte")
	}
	value, unit := float64(bytes)/1000, 0
	for ; value >= 999.5; unit++ {
		value /= 1000
	}
	return strconv.FormatFloat(value, 'g', 3, 64) + "\u00a0" + "kMGTPE"[unit:unit+1] + "B"
}

// Count writes a number with its noun, whose plural takes an s.
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return number(n) + " " + noun
}

func number[T int | int64](n T) string {
	text := strconv.FormatInt(int64(n), 10)
	for i := len(text) - 3; i > 0; i -= 3 {
		text = text[:i] + "," + text[i:]
	}
	return text
}

// sentence starts an API's message with a capital and ends it with a stop, unless it starts with a name.
func sentence(text string) string {
	text = strings.ReplaceAll(strings.TrimSuffix(strings.TrimSpace(text), ":"), "\n", " · ")
	word, rest, _ := strings.Cut(text, " ")
	if !strings.ContainsFunc(word, func(r rune) bool { return r < 'a' || r > 'z' }) && word != "" && !strings.HasPrefix(rest, "does not hold") {
		text = strings.ToUpper(text[:1]) + text[1:]
	}
	if last, _ := utf8.DecodeLastRuneInString(text); text != "" && !strings.ContainsRune(".?!", last) {
		text += "."
	}
	return text
}

// when is in UTC. A script puts it into the reader's zone.
func when(t *model.Time) template.HTML {
	if t == nil {
		return ""
	}
	return template.HTML(t.UTC().Format(`<time datetime="2006-01-02T15:04:05Z">2 Jan 2006, 15:04 UTC</time>`))
}

// Span writes a length of time, roughly.
func Span(seconds int64) string {
	switch d := time.Duration(seconds) * time.Second; {
	case d < 2*time.Minute:
		return Count(int(seconds), "second")
	case d < 2*time.Hour:
		return Count(int(d.Minutes()), "minute")
	case d < 48*time.Hour:
		return Count(int(d.Hours()), "hour")
	default:
		return Count(int(d.Hours()/24), "day")
	}
}

// Badge is a state in a word or two. Tone is "good", "busy", "warn", "bad" or "".
type Badge struct{ Text, Tone string }

var badges = map[string]Badge{
	model.DepositNew: {"Open", "busy"}, model.DepositExporting: {"Exporting", "busy"}, model.DepositPreserved: {"Preserved", "good"},
	model.DepositError: {"Export failed", "bad"}, model.DepositArchived: {"Expired", ""},
	model.StatusWaiting: {"Waiting", "busy"}, model.StatusRunning: {"Running", "busy"}, model.StatusCompleted: {"Completed", "good"},
	model.StatusProcessing: {"Running", "busy"}, model.StatusMetadataCreated: {"Updating METS", "busy"}, model.StatusCompletedWithErrors: {"Failed", "bad"},
	model.StatusPending: {"Awaits a decision", "warn"}, model.StatusRejected: {"Rejected", ""}, model.StatusFailed: {"Failed", "bad"},
	model.ArchivematicaApproved: {"Completed", "good"},
	model.FixityIntact:          {"Intact", "good"}, model.FixityRepaired: {"Repaired", "warn"}, model.FixityDamaged: {"Damaged", "bad"},
	model.FixityUnchecked: {"Could not be read", "warn"},
	model.ActivityCreate:  {"Preserved", "good"}, model.ActivityUpdate: {"New version", "busy"}, model.ActivityDelete: {"Removed", ""},
	"added": {"Added", "good"}, "changed": {"Changed", "busy"}, "removed": {"Removed", "bad"}, "renamed": {"Renamed", ""},
	"ran": {"Ran", "good"}, "missing": {"Not installed", "warn"}, "unusable": {"Could not run", "warn"},
	"clean": {"Clean", "good"}, "infected": {"Virus found", "bad"}, "notScanned": {"Not scanned", "warn"},
}

func status(name string) Badge {
	if badge, ok := badges[name]; ok {
		return badge
	}
	return Badge{Text: name}
}

var formats = map[string]string{
	"image/tiff": "TIFF image", "image/jpeg": "JPEG image", "image/png": "PNG image", "image/gif": "GIF image", "image/jp2": "JPEG 2000 image",
	"image/svg+xml": "SVG drawing", "application/pdf": "PDF document", "text/plain": "Plain text", "text/csv": "CSV table", "text/html": "HTML page",
	"text/xml": "XML", "application/xml": "XML", "application/json": "JSON", "application/yaml": "YAML", "application/zip": "ZIP archive", "audio/wav": "WAVE audio",
	"audio/x-wav": "WAVE audio", "audio/mpeg": "MP3 audio", "video/mp4": "MPEG-4 video", "video/x-matroska": "Matroska video", "message/rfc822": "Email",
	"application/msword": "Word document", "application/vnd.openxmlformats-officedocument.wordprocessingml.document": "Word document",
	"application/vnd.openxmlformats-officedocument.spreadsheetml.sheet": "Excel workbook",
	"application/octet-stream": "Unidentified", model.OtherFormats: "Other formats",
}

// Format returns a common content type's everyday name, and any other as it is.
func Format(contentType string) string {
	kind, _, _ := strings.Cut(contentType, ";")
	if name, ok := formats[strings.ToLower(strings.TrimSpace(kind))]; ok {
		return name
	}
	return Show(kind)
}

// Slug makes a name plain enough for an address: its letters and digits, in lower case, with hyphens between the words.
func Slug(name string) string {
	words := strings.FieldsFunc(strings.ToLower(name), func(r rune) bool { return !unicode.In(r, unicode.L, unicode.M, unicode.Nd) })
	return strings.TrimSuffix(fmt.Sprintf("%.60s", strings.Join(words, "-")), "-")
}

// DepositName returns what to call a deposit.
func DepositName(d model.Deposit) string {
	return cmp.Or(model.Value(d.ArchivalGroupName), names.Base(Path(model.Value(d.ArchivalGroup))), "Deposit "+names.Base(d.ID))
}

func depositStatus(d model.Deposit) Badge {
	if d.Status == model.DepositNew && !d.Active {
		return Badge{Text: "Closed"}
	}
	return status(d.Status)
}
