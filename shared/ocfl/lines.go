package ocfl

import (
	"bytes"
	"encoding/json"
	"fmt"
)

// lineEncoder writes JSON values with no line break and no escaping of HTML, so that
// names read as they are and a tool such as grep finds each entry on one line.
type lineEncoder struct {
	buffer  *bytes.Buffer
	encoder *json.Encoder
}

func newLineEncoder(buffer *bytes.Buffer) lineEncoder {
	encoder := json.NewEncoder(buffer)
	encoder.SetEscapeHTML(false)
	return lineEncoder{buffer, encoder}
}

// write takes only strings, numbers, times that were decoded or are now, and structs of those.
func (e lineEncoder) write(value any) {
	if err := e.encoder.Encode(value); err != nil {
		panic(fmt.Errorf("encoding plain data: %w", err))
	}
	e.buffer.Truncate(e.buffer.Len() - len("\n"))
}

// writeString is write, but quicker for a string in which nothing needs an escape.
func (e lineEncoder) writeString(text string) {
	for i := range len(text) {
		if c := text[i]; c < ' ' || c > '~' || c == '"' || c == '\\' {
			e.write(text)
			return
		}
	}
	e.buffer.WriteByte('"')
	e.buffer.WriteString(text)
	e.buffer.WriteByte('"')
}

func compact(value any) []byte {
	var b bytes.Buffer
	newLineEncoder(&b).write(value)
	return b.Bytes()
}

// separator comes before the i'th line of a list.
func separator(i int) string {
	if i == 0 {
		return "\n"
	}
	return ",\n"
}
