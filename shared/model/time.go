package model

import (
	"encoding/json"
	"fmt"
	"strings"
	"time"
)

// Time is written as RFC 3339. It is also read with no zone, as UTC, or as a date alone.
type Time struct{ time.Time }

// At returns t for a field that can be null: nil if t is zero.
func At(t time.Time) *Time {
	if t.IsZero() {
		return nil
	}
	return &Time{t.UTC()}
}

// ParseTime reads the forms that Time accepts.
func ParseTime(text string) (time.Time, error) {
	normal := strings.Replace(strings.ToUpper(strings.TrimSpace(text)), " ", "T", 1)
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", "2006-01-02T15:04:05Z0700", "2006-01-02T15:04Z07:00", "2006-01-02T15:04", time.DateOnly} {
		if t, err := time.Parse(layout, normal); err == nil {
			return t.UTC(), nil
		}
	}
	return time.Time{}, fmt.Errorf("%.50q is not an ISO 8601 time such as 2024-03-14T14:58:46Z", text)
}

// UnmarshalJSON implements json.Unmarshaler.
func (t *Time) UnmarshalJSON(data []byte) (err error) {
	if usual := (time.Time{}); usual.UnmarshalJSON(data) == nil && !usual.IsZero() {
		t.Time = usual.UTC()
		return nil
	}
	var text string
	if err := json.Unmarshal(data, &text); err != nil || text == "" {
		return err
	}
	t.Time, err = ParseTime(text)
	return err
}
