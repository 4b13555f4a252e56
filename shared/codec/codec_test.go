package codec_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/codec"
	"github.com/muniment-archive/muniment/shared/model"
)

// sample has each kind of field that requests and records use.
type sample struct {
	model.Container
	Items  []model.METSItem    `json:"items,omitempty"`
	Raw    json.RawMessage     `json:"raw,omitempty"`
	Lists  map[string][]string `json:"lists"`
	Any    any                 `json:"any"`
	Bytes  []byte              `json:"bytes"`
	When   time.Time           `json:"when,omitzero"`
	Wait   time.Duration       `json:"wait,omitempty"`
	URI    blob.URI            `json:"uri,omitzero"`
	Flag   bool                `json:"flag,omitempty"`
	Counts map[int]uint8       `json:"counts,omitempty"`
}

// FuzzAgreesWithTheStandardLibrary holds that both take the same input, read the same value, and write the same text.
func FuzzAgreesWithTheStandardLibrary(f *testing.F) {
	for _, seed := range []string{
		`{"ID": "<a>&\u2028", "NAME": "first", "name": "é\r\ud83d\ude00", "part_of": "unknown", "created": "2024-03-14", "version": "v2"}`,
		`{"binaries": [{"size": 9007199254740993}, null], "containers": [], "items": ["a", {"path": "b", "size": 0}]}`,
		`{"raw": { "kept" : [1.0, "\u0041<"] }, "lists": {"b": null, "a": []}, "any": [1e21, {"z": 0.1, "a": false}], "bytes": "AAE="}`,
		`{"when": "2024-03-14T14:58:46.5+01:00", "wait": 5, "uri": "s3://bucket/a%20b", "flag": true, "counts": {"10": 1, "9": 2}}`,
		`{"binaries": [{"size": "4"}]}`, `{"name": "a"} trailing`, `{"counts": {"1": 256}}`, `{"name": "cut`, `null`, ``,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		var want, got sample
		wantErr, gotErr := json.Unmarshal(data, &want), codec.Unmarshal(data, &got)
		if wantErr != nil {
			require.EqualError(t, gotErr, wantErr.Error())
			return
		}
		require.NoError(t, gotErr)
		require.Equal(t, want, got)

		var standard, ours bytes.Buffer
		encoder := json.NewEncoder(&standard)
		encoder.SetEscapeHTML(false)
		if encoder.Encode(want) != nil {
			require.Error(t, codec.Write(&ours, got))
			return
		}
		require.NoError(t, codec.Write(&ours, got))
		if want.Raw == nil {
			require.Equal(t, standard.String(), ours.String())
		}
		// In raw JSON they may escape different characters.
		var wantAgain, gotAgain any
		require.Equal(t, json.Unmarshal(standard.Bytes(), &wantAgain) == nil, json.Unmarshal(ours.Bytes(), &gotAgain) == nil)
		require.Equal(t, wantAgain, gotAgain)
	})
}

type writerFunc func([]byte) (int, error)

func (w writerFunc) Write(p []byte) (int, error) { return w(p) }

func TestALargeValueIsWrittenInPieces(t *testing.T) {
	var total, largest int
	require.NoError(t, codec.Write(writerFunc(func(p []byte) (int, error) {
		total, largest = total+len(p), max(largest, len(p))
		return len(p), nil
	}), slices.Repeat([]string{strings.Repeat("x", 97)}, 10_000)))
	assert.Equal(t, 1_000_002, total)
	assert.LessOrEqual(t, largest, 64<<10)
}

func TestAFailedWriteIsReportedAndLeavesNothingForTheNext(t *testing.T) {
	full := errors.New("full")
	require.ErrorIs(t, codec.Write(writerFunc(func([]byte) (int, error) { return 0, full }), "lost"), full)
	require.Error(t, codec.Write(io.Discard, []any{"lost", make(chan int)}))
	var next bytes.Buffer
	require.NoError(t, codec.Write(&next, "next"))
	assert.Equal(t, "\"next\"\n", next.String())
}
