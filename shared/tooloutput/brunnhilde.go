package tooloutput

import (
	"errors"
	"io"
	"regexp"
	"strings"
)

var scanStarted = regexp.MustCompile(`(?i)Scan started:?\s*(?:</\w+>\s*|<p>\s*)*([0-9][^<]*)`)

// readBrunnhilde keeps the HTML report. Its tables only sum up the CSV beside
// it, but it alone says when the scan was made.
func readBrunnhilde(r *report) error {
	raw, err := io.ReadAll(r.in)
	if err != nil {
		return err
	}
	content := toUTF8(string(raw))
	if !strings.Contains(strings.ToLower(content), "brunnhilde") {
		return errors.New("it is not a Brunnhilde report")
	}
	if found := scanStarted.FindStringSubmatch(content); found != nil {
		if started, ok := parseTime(found[1]); ok {
			r.started, r.origin.Timestamp = started, started
		}
	}
	r.update(r.origin.Report, func(f *Facts) { f.Output = &Output{Origin: r.origin, ContentType: "text/html", Content: content} })
	return nil
}
