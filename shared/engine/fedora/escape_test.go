package fedora

import (
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/names"
)

// These ids are in storage roots for ever, so they may never change.
func TestEscape(t *testing.T) {
	for name, want := range map[string]string{
		"page-1_(a).tif": "page-1_(a).tif", "a b#1": "a~20b~231", "é": "~C3~A9", "~": "~7E", "end.": "end~2E",
		".fcrepo": "~2Efcrepo", "fcr-root": "~66cr-root", "x.json": "x.json", "-_-percent-23-_-": "~2D_-percent-23-_-",
	} {
		assert.Equal(t, want, escape(name, false))
	}
	assert.Equal(t, "x~2Ejson", escape("x.json", true))
	assert.Equal(t, "top/a~h6a50dc8584134c7de537c0052ff6d236", childID("top", "top/parent", "a", false, 5))
}

func FuzzEscape(f *testing.F) {
	for i, name := range testenv.AwkwardNames[1:] {
		f.Add(name, testenv.AwkwardNames[i], i%2 == 0)
	}
	safe := regexp.MustCompile(`^[\w.()~-]{0,229}[\w()-]$`)
	refused := regexp.MustCompile(`^(\.fcrepo|fcr-root|fcr-container\.nt)$|~fcr-|~n|` + leedsHash)
	f.Fuzz(func(t *testing.T, name, other string, folder bool) {
		if names.CheckPath(name) != nil || names.Base(name) != name {
			return
		}
		segment := escape(name, folder)
		require.Regexp(t, safe, segment)
		require.NotRegexp(t, refused, segment)
		require.True(t, segment == name || escaped.MatchString(segment))
		require.Equal(t, name == other, segment == escape(other, folder))
	})
}
