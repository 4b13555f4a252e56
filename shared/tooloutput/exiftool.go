package tooloutput

import (
	"bytes"
	"errors"
	"regexp"
	"strings"

	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/text"
)

// ExifHeading starts the line that names a file in ExifTool's text.
const ExifHeading = "======== "

// described is one file's entry in an ExifTool report.
type described struct {
	written string
	tags    []Tag
	dropped int
}

func (d *described) add(name, value string) {
	if len(d.tags) == MaxTags {
		d.dropped++
		return
	}
	d.tags = append(d.tags, Tag{shorten(name), shorten(value)})
}

func (d *described) value(name string) string {
	for _, tag := range d.tags {
		if fieldName(tag.Name) == name {
			return tag.Value
		}
	}
	return ""
}

func shorten(s string) string {
	if len(s) <= MaxTagLength {
		return s
	}
	return strings.ToValidUTF8(s[:MaxTagLength], "") + "…"
}

var startsAsJSON = regexp.MustCompile(`^\s*(\[\s*[{\]]|\{)`)

func readExifTool(r *report) error {
	parse := parseExifText
	if head, _ := r.in.Peek(512); startsAsJSON.Match(head) { // an error comes again at the next read
		parse = parseExifJSON
	}
	entries, err := parse(r)
	written := make([]string, len(entries))
	for i, d := range entries {
		// Run on a single file, ExifTool prints no heading.
		if written[i] = d.written; d.written == "" {
			written[i] = names.Join(d.value("directory"), d.value("filename"))
		}
	}
	var unmatched []string
	for i, path := range r.match(written, nil) {
		d := entries[i]
		if path == "" {
			unmatched = append(unmatched, written[i])
		} else if len(d.tags) > 0 {
			r.update(path, func(f *Facts) { f.Exif = &Exif{Origin: r.origin, Tags: d.tags} })
		}
		if d.dropped > 0 {
			r.warn("has %d tags for %.1000q; only the first %d were kept", MaxTags+d.dropped, written[i], MaxTags)
		}
	}
	r.warnUnmatched(unmatched)
	return err
}

var (
	exifTotals = regexp.MustCompile(`^\s*\d+ (image files?|director(y|ies)|files?) `)
	exifGroup  = regexp.MustCompile(`^\[[^\]]*\]\s*`) // printed with -G
)

func parseExifText(r *report) ([]*described, error) {
	var entries []*described
	current, recognised := &described{}, false
	flush := func() {
		if current.written != "" || current.value("filename") != "" {
			entries = append(entries, current)
		}
		current = &described{}
	}
	lines := text.Lines(r.in, MaxRecord)
	for lines.Scan() {
		if len(bytes.TrimSpace(lines.Bytes())) == 0 {
			continue
		}
		line := toUTF8(lines.Text())
		if written, ok := strings.CutPrefix(line, ExifHeading); ok {
			flush()
			current.written = unquotePath(written)
			continue
		}
		name, value, ok := strings.Cut(exifGroup.ReplaceAllString(line, ""), ":")
		if exifTotals.MatchString(line) && !ok {
			recognised = true
			flush()
		}
		if name = strings.TrimSpace(name); !ok || name == "" {
			continue
		}
		if current.written == "" && strings.HasPrefix(fieldName(name), "exiftoolversion") {
			flush() // the outputs for single files, joined together
		}
		current.add(name, strings.TrimSpace(value))
	}
	flush()
	if lines.Err() == nil && len(entries) == 0 && !recognised {
		return nil, errors.New("it is not ExifTool's output")
	}
	return entries, lines.Err()
}
