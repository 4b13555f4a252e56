package route

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/fault"
)

func TestItemsAreCountedOnceAndNeverInStrings(t *testing.T) {
	for source, want := range map[string]int{
		`[]`: 0, `[ ]`: 0, `[1, 20, null]`: 3, `["a,b", "\",[{", "\\", {}]`: 4, `[[1],[2]]`: 4,
		`{"sourceVersion": {"a": 1}, "add": [{"id": "a", "binaries": []}, {}]}`: 2,
		`[{"map": {"a": {}}}]`:                                  3,
		`{` + strings.Repeat(`"a":1,`, freeFields+4) + `"z":1}`: 5,
	} {
		s := bounded(iotest.OneByteReader(strings.NewReader(source)), MaxBody).(*shape)
		require.NoError(t, iotest.TestReader(s, []byte(source)))
		assert.Equal(t, want, s.items, source)
	}
}

func TestShapeLimitsAreExact(t *testing.T) {
	for limit, source := range map[int]func(int) string{
		MaxItems:   func(n int) string { return "[" + strings.Repeat("0,", n-1) + "0]" },
		MaxNesting: func(n int) string { return strings.Repeat("[", n) + strings.Repeat("]", n) },
		MaxString:  func(n int) string { return `"` + strings.Repeat("a", n) + `"` },
	} {
		assert.NoError(t, DecodeJSON(strings.NewReader(source(limit)), new(json.RawMessage), MaxListBody))
		assert.Equal(t, fault.TooLarge, fault.KindOf(DecodeJSON(strings.NewReader(source(limit+1)), new(json.RawMessage), MaxListBody)), limit)
	}
}

func gzipped(t *testing.T, source string) []byte {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := io.WriteString(w, source)
	require.NoError(t, err)
	require.NoError(t, w.Close())
	return packed.Bytes()
}

func decodeGzip(packed []byte, target any, limit int64) error {
	request := httptest.NewRequest(http.MethodPost, "/", io.MultiReader(bytes.NewReader(packed))) // of no declared length
	request.Header.Set("Content-Encoding", "gzip")
	return (&Call{Request: request}).Decode(target, limit)
}

func allocated(work func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestSmallInputTakesLittleMemory(t *testing.T) {
	packed := gzipped(t, "["+strings.Repeat("{},", 2*MaxItems)+"{}]")
	assert.Less(t, allocated(func() {
		assert.ErrorContains(t, decodeGzip(packed, new([]Route), MaxListBody), "1000000 items")
	}), uint64(1<<20))

	escapes := []byte(`"\ud83d\ude42` + strings.Repeat(`\\`, 1<<18) + `"`)
	assert.Less(t, allocated(func() { assert.NoError(t, checkText(escapes)) }), uint64(1<<16))
}

func TestGzipThatExpandsToNothingHasALimitToo(t *testing.T) {
	assert.Equal(t, fault.TooLarge, fault.KindOf(decodeGzip(bytes.Repeat(gzipped(t, ""), 1000), new(string), 1000)))
}

// FuzzDecode holds that the limits change nothing below them, and that no U+FFFD is made up.
func FuzzDecode(f *testing.F) {
	f.Add(`{"a": ["\\ud800", "\ud83d\ude42", {}], "b": "\ud800\u0041"}`)
	f.Add(`]}[{"\`)
	f.Fuzz(func(t *testing.T, source string) {
		var got, want any
		if DecodeJSON(strings.NewReader(source), &got, MaxBody) != nil || json.Unmarshal([]byte(source), &want) != nil {
			return
		}
		assert.Equal(t, want, got)
		if text, ok := got.(string); ok && !strings.Contains(source, "\uFFFD") && !strings.Contains(strings.ToLower(source), "fffd") {
			assert.NotContains(t, text, "\uFFFD")
		}
	})
}
