package mets_test

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/mets"
)

// awkward adds names that look like our own escapes to those that every layer must keep.
var awkward = append(slices.Clone(testenv.AwkwardNames),
	"A", "100%25", "bell%07", "bell_x0007_", "_x005F_", "_x0007\a", "\nline\n", " \n", "a\r\nb", "two  spaces", "#a#b", "a?b#c?d",
	"]]>", "\x7f", "\u0085", "\u00a0", "ROOT", "PHYS_ROOT", "{a|b}^`", `..\up`, "http:", "1:2", "\ufffd", "<!--")

func TestAwkwardNamesAndLabelsComeBackExactly(t *testing.T) {
	var files []mets.File
	var folders []mets.Folder
	for i, name := range awkward {
		label := awkward[(i+1)%len(awkward)]
		for _, path := range []string{name, "objects/" + name, "metadata/" + name + "/" + name} {
			f := fileOf(path, path)
			f.Name, f.Exif = label, []mets.Field{{Label: name, Value: label}}
			f.Virus = &mets.VirusScan{Infected: true, Finding: name, Definitions: label, Time: created}
			files = append(files, f)
		}
		folders = append(folders, mets.Folder{Path: "empty/" + name, Name: label})
	}
	e := fresh(t)
	_, err := e.Put(files, folders)
	require.NoError(t, err)
	source := written(t, e)
	requireValid(t, source)

	doc := read(t, source)
	assert.Empty(t, doc.Warnings)
	assert.Empty(t, doc.Unfollowed)
	require.Len(t, doc.Files, len(files))
	got := byPath(doc)
	for _, want := range files {
		f := got[want.Path]
		assert.Equal(t, []any{want.Digest, want.Name, want.Path, want.Exif, want.Virus}, []any{f.Digest, f.Name, f.OriginalName, f.Exif, f.Virus})
	}
	labels := map[string]string{}
	for _, f := range doc.Folders {
		labels[f.Path] = f.Name
	}
	assert.Len(t, labels, 3+2*len(awkward))
	for _, want := range folders {
		assert.Equal(t, want.Name, labels[want.Path], "%q", want.Path)
	}

	again := edit(t, source)
	_, err = again.Put(files, folders)
	require.NoError(t, err)
	assert.False(t, again.Changed())
}

func TestAwkwardTitlesComeBackExactly(t *testing.T) {
	var sources []string
	for _, title := range append(awkward, "nul\x00") {
		e, err := mets.New(title, created)
		require.NoError(t, err)
		sources = append(sources, written(t, e))
		assert.Equal(t, title, read(t, written(t, e)).Title)
	}
	requireValid(t, sources...)
}
