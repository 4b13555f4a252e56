package tooloutput

import (
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"
)

// figure returns the date or number that follows a label in the report, or "".
func figure(content, label string) string {
	pattern := regexp.MustCompile(`(?i)` + regexp.QuoteMeta(label) + `:?\s*(?:</\w+>\s*|<p>\s*)*([0-9][^<]*)`)
	if found := pattern.FindStringSubmatch(content); found != nil {
		return strings.TrimSpace(found[1])
	}
	return ""
}

// readBrunnhilde keeps the HTML report. Its tables only sum up the CSV beside
// it, but it alone says when the scan was made, and still counts any rows that
// have since been deleted.
func readBrunnhilde(r *report) error {
	raw, err := io.ReadAll(r.in)
	if err != nil {
		return err
	}
	content := toUTF8(string(raw))
	if !strings.Contains(strings.ToLower(content), "brunnhilde") {
		return errors.New("it is not a Brunnhilde report")
	}
	if started, ok := parseTime(figure(content, "Scan started")); ok {
		r.started, r.origin.Timestamp = started, started
	}
	total, _ := strconv.Atoi(figure(content, "Total files")) // none if it is not a number
	empty, _ := strconv.Atoi(figure(content, "Empty (zero byte) files"))
	r.counted = total - empty
	r.update(r.origin.Report, func(f *Facts) { f.Output = &Output{Origin: r.origin, ContentType: "text/html", Content: content} })
	return nil
}
