package names

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/fault"
)

func TestIDsHoldOnlyPermittedCharactersAndRoundTrip(t *testing.T) {
	assert.Equal(t, "https://h/repository/a%20b/(c)-_.%23%2541%C3%A9%7E", ID("https://h", "a b/(c)-_.#%41é~"))
	for _, name := range testenv.AwkwardNames {
		path := name + "/" + name
		require.NoError(t, CheckPath(path))
		assert.Regexp(t, `^[a-zA-Z0-9()._%/-]+$`, Encode(path))
		got, err := FromID(ID("https://repository/stage", path))
		require.NoError(t, err)
		assert.Equal(t, path, got)
	}
}

func TestFromID(t *testing.T) {
	for id, want := range map[string]string{"/repository/a/": "a", "repository/a": "a", "http://h/Repository": "", "http://h/repository/repository/a": "repository/a"} {
		got, err := FromID(id)
		require.NoError(t, err)
		assert.Equal(t, want, got, id)
	}
	for _, id := range []string{"", "http://repository/a", "/repository/a%2Fb", "/repository/100%"} {
		_, err := FromID(id)
		assert.True(t, fault.Is(err, fault.Invalid), id)
	}
}

func TestBadPathsAreRefusedWithTheirCause(t *testing.T) {
	for path, cause := range map[string]string{
		"": "empty", "a//b": "empty", "/a": "empty", "a/../b": `".."`, ".": `"."`, "caf\xe9": "not UTF-8", "a\x00": "NUL",
		strings.Repeat("n", MaxName+1):                       "255",
		strings.Repeat("a/", MaxDepth) + "a":                 "deep",
		strings.Repeat(strings.Repeat("n", 99)+"/", 9) + "n": "900",
	} {
		assert.ErrorContains(t, CheckPath(path), cause)
	}
	assert.ErrorContains(t, CheckRepositoryPath(strings.Repeat("a/", MaxRepositoryDepth)+"a"), "deep")
	assert.ErrorContains(t, CheckLabel(strings.Repeat("a", MaxLabel+1)), "2000")
}

func TestWithinComparesWholeNames(t *testing.T) {
	assert.True(t, Within("a", "a"))
	assert.True(t, Within("a", "a/b"))
	assert.True(t, Within("", "a"))
	assert.False(t, Within("a", "ab"))
}

func TestMintedIDs(t *testing.T) {
	id := Mint()
	assert.Regexp(t, `^[a-hjkmnp-z][a-hjkmnp-z2-9]{11}$`, id)
	assert.NotEqual(t, id, Mint())
	assert.True(t, IsMinted(id))
	assert.False(t, IsMinted("../"+id[3:]))
}

func FuzzFromID(f *testing.F) {
	f.Add("https://h/repository/a%20b/c/")
	f.Add("/REPOSITORY/%2e%2e")
	f.Fuzz(func(t *testing.T, id string) {
		if path, err := FromID(id); err == nil && CheckPath(path) == nil {
			again, err := FromID(ID("http://h", path))
			require.NoError(t, err)
			require.Equal(t, path, again)
			require.True(t, filepath.IsLocal(path))
		}
	})
}
