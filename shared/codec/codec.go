// Package codec reads and writes the JSON that can be large: replies, jobs, listings and
// inventories. It keeps the rules of encoding/json, but decodes in one pass and encodes as a stream.
package codec

import (
	"bufio"
	"encoding/json"
	"io"
	"sync"

	jsonv2 "github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	jsonv1 "github.com/go-json-experiment/json/v1"
)

var (
	writing = jsonv2.JoinOptions(jsonv1.DefaultOptionsV1(), jsontext.EscapeForHTML(false))
	// The legacy way of reporting errors is what costs a second pass.
	reading = jsonv2.JoinOptions(jsonv1.DefaultOptionsV1(), jsonv1.ReportErrorsWithLegacySemantics(false))
)

var writers = sync.Pool{New: func() any { return bufio.NewWriterSize(nil, 64<<10) }}

// Write sends a value and a line feed, with no escaping of HTML. If it fails, a part may have been sent.
func Write(w io.Writer, value any) error {
	buffered := writers.Get().(*bufio.Writer)
	defer writers.Put(buffered)
	defer buffered.Reset(nil)
	buffered.Reset(w)
	if err := jsonv2.MarshalWrite(buffered, value, writing); err != nil {
		return err
	}
	if err := buffered.WriteByte('\n'); err != nil {
		return err
	}
	return buffered.Flush()
}

// Unmarshal is json.Unmarshal, whose errors it returns. If it fails, the target may be partly filled.
// The target must not hold a json.Number, which only encoding/json knows.
func Unmarshal(data []byte, target any) error {
	if jsonv2.Unmarshal(data, target, reading) == nil {
		return nil
	}
	return json.Unmarshal(data, target)
}
