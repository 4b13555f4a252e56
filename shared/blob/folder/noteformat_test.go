package folder

import (
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/record"
)

func sampleNote(contentType string) sealedNote {
	modified := time.Date(2026, 1, 2, 3, 4, 5, 6, time.UTC)
	return sealedNote{
		Note: Note{SHA256: strings.Repeat("0f", 32), ContentType: contentType},
		Size: 5 << 40, Modified: modified.UnixNano(), ChangedBy: modified.Add(time.Second).UnixNano(),
	}
}

func TestNotesAreReadInBothForms(t *testing.T) {
	for _, note := range []sealedNote{sampleNote(""), sampleNote("image/tiff")} {
		for _, encode := range []func(sealedNote) ([]byte, error){sealedNote.encode, record.Marshal[sealedNote]} {
			data, err := encode(note)
			require.NoError(t, err)
			read, err := decodeNote(data)
			require.NoError(t, err)
			assert.Equal(t, note, read)
		}
	}
}

func TestAPackedNoteFitsAnInodeAndIsReadWholeOrNotAtAll(t *testing.T) {
	data, err := sampleNote("").encode()
	require.NoError(t, err)
	assert.LessOrEqual(t, len(data), 56)
	for length := range data {
		_, err := decodeNote(data[:length])
		assert.Error(t, err, "cut to %d bytes", length)
	}
}

func FuzzDecodeNote(f *testing.F) {
	for _, note := range []sealedNote{sampleNote(""), sampleNote("image/tiff")} {
		data, err := note.encode()
		require.NoError(f, err)
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if note, err := decodeNote(data); err == nil && data[0] == packedFormat {
			again, err := note.encode()
			require.NoError(t, err)
			read, err := decodeNote(again)
			require.NoError(t, err)
			assert.Equal(t, note, read)
		}
	})
}
