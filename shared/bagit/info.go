package bagit

import (
	"regexp"
	"strconv"
	"strings"
)

const oxumLabel = "Payload-Oxum"

var oxumPattern = regexp.MustCompile(`^(\d{1,18})\.(\d{1,18})$`)

// readInfo reads bag-info.txt. People edit it by hand and no digest comes from
// it, so a line that makes no sense is only a warning.
func (b *Bag) readInfo(open Opener) error {
	b.infoFile = InfoFile
	if !b.has(InfoFile) && b.Version < "0.96" {
		b.infoFile = oldInfoFile
	}
	if !b.has(b.infoFile) {
		return nil
	}
	var values [][]string // the lines of each field
	warned := false
	err := b.eachLine(open, b.infoFile, MaxInfoSize, func(line string) string {
		line = strings.ToValidUTF8(line, "\ufffd")
		label, value, labelled := strings.Cut(line, ":")
		switch {
		case len(values) > 0 && (line[0] == ' ' || line[0] == '\t'):
			values[len(values)-1] = append(values[len(values)-1], strings.TrimSpace(line))
		case labelled:
			b.Info = append(b.Info, Field{Label: strings.TrimSpace(label)})
			values = append(values, []string{strings.TrimSpace(value)})
		case !warned:
			warned = true
			b.parsing.warn(b.infoFile, "lines without a label were ignored, starting with %.80q", line)
		}
		return ""
	})
	for i, lines := range values {
		b.Info[i].Value = strings.TrimSpace(strings.Join(lines, " "))
	}
	return err
}

// checkOxum compares the declared totals with the listed payload, which leaves
// out what Muniment has added. The first size of an exempt file is not known,
// so with one listed only the number of files can be compared.
func (b *Bag) checkOxum(r *Report, exempt map[string]bool) {
	declared := b.Value(oxumLabel)
	if declared == "" {
		return
	}
	parts := oxumPattern.FindStringSubmatch(declared)
	if parts == nil {
		r.find(Malformed, b.infoFile, "has the %s %.60q; it must be the number of bytes, a dot and the number of files", oxumLabel, declared)
		return
	}
	wantBytes, _ := strconv.ParseInt(parts[1], 10, 64) // the pattern admits only what parses
	wantFiles, _ := strconv.ParseInt(parts[2], 10, 64)
	var bytes int64
	listed, edited := map[string]bool{}, false
	for _, m := range b.payloadManifests() {
		for path := range m.digests {
			if !listed[path] {
				listed[path] = true
				bytes += b.sizes[path]
				edited = edited || exempt[path]
			}
		}
	}
	if files := int64(len(listed)); files != wantFiles || !edited && bytes != wantBytes {
		r.find(Malformed, b.infoFile, "has the %s %s, but the payload is %d bytes in %d files", oxumLabel, declared, bytes, files)
	}
}
