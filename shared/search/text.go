package search

import (
	"bytes"
	"net/url"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/names"
)

// MaxText is the longest text that can be searched for, in bytes.
const MaxText = 4000

// separator parts a path from a display name. No text may hold it, so no match spans the two.
const separator = "\x00"

// fold is Unicode's canonical caseless form, composed so that "e" is not found in "é".
func fold(text string) string {
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			return norm.NFC.String(cases.Fold().String(norm.NFD.String(text)))
		}
	}
	return strings.ToLower(text)
}

// Text is what to look for, in each way that it can be read.
type Text struct{ readings [][]byte }

// ParseText reads what a user typed: part of a name or a path, part of an id with its escapes, or a whole id.
func ParseText(typed string) (Text, error) {
	switch typed = strings.TrimSpace(typed); {
	case typed == "":
		return Text{}, fault.New(fault.Invalid, "there is nothing to search for; give part of a name or a path as text")
	case len(typed) > MaxText:
		return Text{}, fault.New(fault.Invalid, "the text has %d bytes, and the limit is %d; search for a part of it", len(typed), MaxText)
	case !utf8.ValidString(typed) || strings.Contains(typed, separator):
		return Text{}, fault.New(fault.Invalid, "the text %.50q must be UTF-8, without a zero byte", typed)
	}
	readings := []string{typed}
	if decoded, err := url.PathUnescape(strings.TrimPrefix(typed, FedoraPrefix)); err == nil {
		readings = append(readings, decoded)
	}
	if path, err := names.FromID(typed); err == nil && strings.Contains(typed, "://") {
		readings = append(readings, path)
	}
	var t Text
	for _, reading := range slices.Compact(readings) {
		if reading != "" && utf8.ValidString(reading) && !strings.Contains(reading, separator) {
			t.readings = append(t.readings, []byte(fold(reading)))
		}
	}
	return t, nil
}

// In reports whether any of the fields has the text.
func (t Text) In(fields ...string) bool {
	return slices.ContainsFunc(fields, func(field string) bool { return t.inFolded([]byte(fold(field))) })
}

func (t Text) inFolded(line []byte) bool {
	for _, reading := range t.readings {
		if bytes.Contains(line, reading) {
			return true
		}
	}
	return false
}
