package bagit

import (
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// walk visits the files in order of path, which puts manifests after the payload.
func (f folder) walk(prefix string, passes *int) Walk {
	return func(visit func(string, io.Reader) error) error {
		*passes++
		for _, file := range f.files() {
			if err := visit(prefix+file.Path, strings.NewReader(f[file.Path])); err != nil {
				return err
			}
		}
		return nil
	}
}

func TestCheckWalkAgreesWithCheck(t *testing.T) {
	bag := newBag("0.97", "data/a", "data/b", "data/bagit.txt", "data/gone")
	bag["data/b"], bag["data/extra"] = "changed", content
	delete(bag, "data/gone")
	for _, prefix := range []string{"", "./", "aip-1/", "./data/"} {
		for wantPasses, likely := range map[int][]Algorithm{1: {MD5}, 2: nil} {
			passes := 0
			report, isBag, err := CheckWalk(t.Context(), bag.walk(prefix, &passes), likely...)
			require.NoError(t, err)
			assert.True(t, isBag)
			assert.Equal(t, bag.check(t), report)
			assert.Equal(t, wantPasses, passes)
		}
	}
}

func TestCheckWalkOnOtherArchives(t *testing.T) {
	_, isBag, err := CheckWalk(t.Context(), folder{"objects/a": content}.walk("dip/", new(int)))
	require.NoError(t, err)
	assert.False(t, isBag)

	twice := func(visit func(string, io.Reader) error) error {
		require.NoError(t, visit("data/a", strings.NewReader("hidden")))
		return newBag("1.0", "data/a").walk("", new(int))(visit)
	}
	report, _, err := CheckWalk(t.Context(), twice, MD5)
	require.NoError(t, err)
	assert.Equal(t, []string{"malformed data/a"}, summary(report))
}
