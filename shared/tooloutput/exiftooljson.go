package tooloutput

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"strings"
)

// parseExifJSON reads the output of `exiftool -json`, or several joined together.
func parseExifJSON(r *report) ([]*described, error) {
	var entries []*described
	in := &bounded{r: r.in}
	decoder := json.NewDecoder(in)
	for depth := 0; ; {
		in.left = MaxRecord
		token, err := decoder.Token()
		switch {
		case errors.Is(err, io.EOF) && depth == 0:
			return entries, nil
		case err != nil:
			return entries, fmt.Errorf("its JSON is broken: %w", err)
		case token == json.Delim('[') && depth == 0:
			depth++
		case token == json.Delim(']'):
			depth--
		case token == json.Delim('{'):
			d, err := parseExifObject(decoder)
			if err != nil {
				return entries, fmt.Errorf("its JSON is broken: %w", err)
			}
			entries = append(entries, d)
		default:
			return entries, errors.New("its JSON is not a list of files")
		}
	}
}

// parseExifObject goes token by token, to keep the tags in order.
func parseExifObject(decoder *json.Decoder) (*described, error) {
	d := &described{}
	for decoder.More() {
		key, err := decoder.Token()
		if err != nil {
			return nil, err
		}
		var raw json.RawMessage
		if err := decoder.Decode(&raw); err != nil {
			return nil, err
		}
		name := fmt.Sprint(key)
		if strings.EqualFold(name, "SourceFile") {
			d.written = jsonText(raw)
		} else {
			d.add(name[strings.LastIndexByte(name, ':')+1:], jsonText(raw)) // -G puts the group first
		}
	}
	_, err := decoder.Token()
	return d, err
}

// jsonText writes a value as ExifTool's text does. Numbers keep their digits.
func jsonText(raw json.RawMessage) string {
	raw = json.RawMessage(toUTF8(string(raw)))
	var items []json.RawMessage
	if json.Unmarshal(raw, &items) != nil {
		items = []json.RawMessage{raw}
	}
	texts := make([]string, len(items))
	for i, item := range items {
		if json.Unmarshal(item, &texts[i]) != nil {
			var compact bytes.Buffer
			_ = json.Compact(&compact, item) // the decoder has accepted it
			texts[i] = compact.String()
		}
	}
	return strings.Join(texts, ", ")
}
