package tooloutput

import (
	"bufio"
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/muniment-archive/muniment/shared/fault"
)

// report is one report being read.
type report struct {
	*toolRun
	in       *bufio.Reader
	origin   Origin
	warnings int
}

func (r *report) warn(format string, args ...any) {
	if r.warnings++; r.warnings <= maxWarnings {
		r.warnAlways(format, args...)
	}
}

func (r *report) warnAlways(format string, args ...any) {
	r.result.Warnings = append(r.result.Warnings, fault.Item{Path: r.origin.Report, Message: fmt.Sprintf(format, args...)})
}

// warnUnmatched names the first of the report's paths that are not in the workspace.
func (r *report) warnUnmatched(written []string) {
	if len(written) == 1 {
		r.warnAlways("lists %.1000q, which is not in the deposit", written[0])
	} else if len(written) > 1 {
		r.warnAlways("lists %d files that are not in the deposit, starting with %.1000q", len(written), written[0])
	}
}

// update changes the facts of one file.
func (r *report) update(path string, change func(*Facts)) {
	facts := r.result.Files[path]
	change(&facts)
	r.result.Files[path] = facts
}

// toUTF8 takes text that is not UTF-8 for Windows-1252. If that is the wrong
// code page the path matches no file, and the warning shows it.
func toUTF8(s string) string {
	if utf8.ValidString(s) {
		return s
	}
	decoded, _ := charmap.Windows1252.NewDecoder().String(s) // every byte decodes
	return decoded
}

// QuotePath writes a path for a line of a ClamAV log or an ExifTool report.
// Those formats have no escapes, so a name that would break the line, be trimmed
// with it or pass for a message is put in double quotes with backslash escapes.
func QuotePath(path string) string {
	if quoted := strconv.Quote(path); quoted != `"`+path+`"` || strings.TrimSpace(path) != path || complaint.MatchString(path+": ") {
		return quoted
	}
	return path
}

func unquotePath(written string) string {
	if strings.HasPrefix(written, `"`) {
		if path, err := strconv.Unquote(written); err == nil {
			return toUTF8(path)
		}
	}
	return written
}

// parseTime reads the tools' timestamps. One without a zone is taken as UTC.
func parseTime(s string) (time.Time, bool) {
	for _, layout := range []string{time.RFC3339, time.DateTime, "2006:01:02 15:04:05", "2006-01-02T15:04:05", "2006-01-02 15:04:05Z07:00"} {
		// JSON can hold only years of four digits.
		if t, err := time.Parse(layout, strings.TrimSpace(s)); err == nil && t.Year() > 1 && t.Year() < 9999 {
			return t.UTC(), true
		}
	}
	return time.Time{}, false
}

// bounded stops a parser that would otherwise hold a whole report as one record.
// Its user sets left before each record.
type bounded struct {
	r    io.Reader
	left int
}

func (b *bounded) Read(p []byte) (int, error) {
	if b.left <= 0 {
		return 0, bufio.ErrTooLong
	}
	n, err := b.r.Read(p[:min(len(p), b.left)])
	b.left -= n
	return n, err
}
