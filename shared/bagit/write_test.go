package bagit

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/fault"
)

func TestWrittenBagsAreValid(t *testing.T) {
	for _, paths := range [][]string{nil, append([]string{"%0A", "%25", "a\r\nb"}, testenv.AwkwardNames...)} {
		bag := folder{}
		var payload []File
		for _, path := range paths {
			bag["data/"+path] = content
			payload = append(payload, File{path, int64(len(content)), contentSHA256})
		}
		tags, err := Write(payload)
		require.NoError(t, err)
		for _, tag := range tags {
			bag[tag.Path] = string(tag.Content)
		}
		assert.Equal(t, Report{}, bag.check(t))
	}
}

func TestWhatIsWritten(t *testing.T) {
	tags, err := Write([]File{{"b\n100%", 7, contentSHA256}, {"a", 3, contentSHA256}},
		Field{"Payload-Oxum", "1.1"}, Field{"Title", "one\r\nPayload-Oxum: 0.0"})
	require.NoError(t, err)
	assert.Equal(t, []TagFile{
		{"bag-info.txt", []byte("Title: one\n  Payload-Oxum: 0.0\nPayload-Oxum: 10.2\n")},
		{"bagit.txt", []byte(declaration("1.0", "UTF-8"))},
		{"manifest-sha256.txt", []byte(listing(contentSHA256, "data/a", "data/b%0A100%25"))},
	}, tags[:3])
}

func TestWriteRefuses(t *testing.T) {
	good := File{"a", 1, contentSHA256}
	for _, payload := range [][]File{{good, good}, {{"../a", 1, contentSHA256}}, {{"a", 1, contentMD5}}} {
		_, err := Write(payload)
		assert.True(t, fault.Is(err, fault.Invalid), payload)
	}
	_, err := Write(nil, Field{"a: b", "c"})
	assert.True(t, fault.Is(err, fault.Invalid))
}
