package route

import (
	"bytes"
	"encoding/json"
	"errors"
	"reflect"
	"regexp"
	"strings"

	"github.com/muniment-archive/muniment/shared/codec"
)

// maxRespellings is more than any body has of fields that take whole numbers.
const maxRespellings = 4

// wholeNumber matches 4 written as "4", as .NET's web defaults allow, or as 4.0, as a data frame writes it.
var wholeNumber = regexp.MustCompile(`^(?:"(-?(?:0|[1-9]\d*))(?:\.0+)?"|(-?\d+)\.0+)$`)

// decodeLeniently is json.Unmarshal that also takes those spellings. It returns the text that its error refers to.
func decodeLeniently(data []byte, target any) ([]byte, error) {
	for attempt := 0; ; attempt++ {
		err := codec.Unmarshal(data, target)
		wrong, ok := errors.AsType[*json.UnmarshalTypeError](err)
		if !ok || !reflect.Zero(wrong.Type).CanInt() || attempt == maxRespellings {
			return data, err
		}
		respelt := respell(data, wrong.Field[strings.LastIndexByte(wrong.Field, '.')+1:])
		if len(respelt) == len(data) {
			return data, err
		}
		data = respelt
	}
}

// respell returns valid JSON with each whole number in a field of this name written plainly, and so shorter.
func respell(data []byte, field string) []byte {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	var out []byte
	copied, named := 0, false
	for {
		from := int(decoder.InputOffset())
		token, err := decoder.Token()
		if err != nil {
			return append(out, data[copied:]...)
		}
		to := int(decoder.InputOffset())
		// Only a field's value has a colon before it.
		if value, isValue := bytes.CutPrefix(bytes.TrimSpace(data[from:to]), []byte(":")); named && isValue {
			if match := wholeNumber.FindSubmatch(bytes.TrimSpace(value)); match != nil {
				out = append(append(append(out, data[copied:to-len(match[0])]...), match[1]...), match[2]...)
				copied = to
			}
		}
		text, _ := token.(string)
		named = strings.EqualFold(text, field)
	}
}
