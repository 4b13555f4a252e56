package mets_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/mets"
	"github.com/muniment-archive/muniment/shared/names"
)

func addSeeds(f *testing.F) {
	e := fresh(f, described("objects/a b", "1"), fileOf("c", "2"))
	require.NoError(f, e.SetAccessConditions("c", []string{"Closed"}))
	all := forms(f, written(f, e))
	for _, name := range []string{"as written", "Latin-1", "default namespace", "swapped prefixes"} {
		f.Add(all[name])
	}
	f.Add(foreign(condition("D", "Open"), listing("a", "../b"),
		`<structMap TYPE="LOGICAL"><div ID="L" DMDID="D"/></structMap><structLink><smLink x:from="L" x:to="P"/></structLink>`))
}

// FuzzRead holds that any input gives a typed fault, or safe and distinct paths.
func FuzzRead(f *testing.F) {
	addSeeds(f)
	f.Fuzz(func(t *testing.T, source string) {
		recognised := mets.Recognise([]byte(source))
		doc, err := mets.Read(strings.NewReader(source))
		if err != nil {
			require.Contains(t, []fault.Kind{fault.Unprocessable, fault.TooLarge}, fault.KindOf(err), err)
			return
		}
		require.True(t, recognised)
		require.Len(t, byPath(doc), len(doc.Files))
		for _, file := range doc.Files {
			require.NoError(t, names.CheckPath(file.Path))
		}
	})
}

// FuzzEdit holds that an edit of whatever loads adds its file, and keeps the digest of every other.
func FuzzEdit(f *testing.F) {
	addSeeds(f)
	f.Fuzz(func(t *testing.T, source string) {
		e, err := mets.Edit(strings.NewReader(source))
		if err != nil {
			return
		}
		require.Equal(t, source, written(t, e))
		want := byPath(read(t, source))
		added := described("objects/a b", "new")
		if _, err := e.Put([]mets.File{added}, nil); err != nil {
			return
		}
		want[added.Path] = added
		require.NoError(t, e.SetAccessConditions(added.Path, []string{"Staff"}))
		_, err = e.Remove("c")
		require.NoError(t, err)
		got := byPath(read(t, written(t, e)))
		require.NotContains(t, got, "c")
		require.Contains(t, got[added.Path].Effective.Conditions, "Staff")
		for path, file := range want {
			if !names.Within("c", path) && file.Digest != "" {
				require.Equal(t, file.Digest, got[path].Digest, path)
			}
		}
	})
}

// FuzzNames holds that any path and label that may be preserved come back exactly.
func FuzzNames(f *testing.F) {
	for _, name := range awkward {
		f.Add("objects/"+name, name)
	}
	f.Fuzz(func(t *testing.T, path, label string) {
		file := fileOf(path, "1")
		file.Name = label
		e := fresh(t)
		if _, err := e.Put([]mets.File{file}, nil); err != nil || label == "" {
			return
		}
		doc := read(t, written(t, e))
		require.Len(t, doc.Files, 1)
		require.Equal(t, []string{path, path, label}, []string{doc.Files[0].Path, doc.Files[0].OriginalName, doc.Files[0].Name})
	})
}
