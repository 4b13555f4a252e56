package pointer_test

import (
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/archive"
	"github.com/muniment-archive/muniment/shared/archivematica/pointer"
	"github.com/muniment-archive/muniment/shared/blob"
)

func TestARealPointerFileIsCheckedAndItsEventsAreKept(t *testing.T) {
	real, err := os.ReadFile(testenv.Data(t, "archivematica", "premis_3_pointer.xml"))
	require.NoError(t, err)
	const id = "be5a727d-0070-43d3-9b48-d66a79d30934"
	require.NoError(t, pointer.Verify(real, id, blob.Sum{SHA256: "c2924159fcbbeadf8d7f3962b43ec1bf301e1b4f12dd28a8b89ec819f3714747"}))
	assert.ErrorContains(t, pointer.Verify(real, id, blob.Sum{SHA256: "other"}), "is damaged")

	next, err := pointer.Make(pointer.Facts{UUID: id, Format: archive.SevenZip, Earlier: real})
	require.NoError(t, err)
	for _, part := range []string{"<premis:event ", "<premis:agent ", `TRANSFORMALGORITHM="bzip2"`} {
		assert.Equal(t, strings.Count(string(real), part), strings.Count(string(next), part), part)
	}
}

// Whatever a pipeline sends is refused, or makes a pointer file that can be read again.
func FuzzProvenance(f *testing.F) {
	f.Add(`["event", {"version": "3.0"}, ["event_type", "a<b"], ["x_", null, 7, ["y", true]]]`)
	f.Add(`["event", ["bad name", ""]]`)
	f.Fuzz(func(t *testing.T, raw string) {
		nodes, err := pointer.ParseNodes("event", []json.RawMessage{json.RawMessage(raw)})
		if err != nil {
			return
		}
		made, err := pointer.Make(pointer.Facts{Provenance: nodes})
		require.NoError(t, err)
		_, err = pointer.Relocate(made, "/a")
		require.NoError(t, err)
	})
}
