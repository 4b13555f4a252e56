package mets_test

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/mets"
	"github.com/muniment-archive/muniment/shared/names"
)

// model is what a METS should say, kept in maps.
type model struct {
	files   map[string]mets.File
	folders map[string]bool
	access  map[string]mets.Access
}

func (m model) has(path string) bool {
	return path == "" || m.folders[path] || m.files[path].Path != ""
}

// put reports whether the file can be put.
func (m model) put(f mets.File) bool {
	for at := names.Parent(f.Path); at != ""; at = names.Parent(at) {
		if m.files[at].Path != "" {
			return false
		}
	}
	if m.folders[f.Path] {
		return false
	}
	for at := names.Parent(f.Path); at != ""; at = names.Parent(at) {
		m.folders[at] = true
	}
	old := m.files[f.Path]
	f.Name = cmp.Or(f.Name, old.Name, names.Base(f.Path))
	if old.Digest == f.Digest {
		f.Format, f.Virus = cmp.Or(f.Format, old.Format), cmp.Or(f.Virus, old.Virus)
		if f.Exif == nil {
			f.Exif = old.Exif
		}
	}
	m.files[f.Path] = f
	return true
}

func (m model) remove(path string) {
	maps.DeleteFunc(m.files, func(p string, _ mets.File) bool { return names.Within(path, p) })
	maps.DeleteFunc(m.folders, func(p string, _ bool) bool { return names.Within(path, p) })
	maps.DeleteFunc(m.access, func(p string, _ mets.Access) bool { return names.Within(path, p) })
}

func (m model) effective(path string) mets.Access {
	a := m.access[path]
	if path != "" {
		above := m.effective(names.Parent(path))
		if a.Rights = cmp.Or(a.Rights, above.Rights); a.Conditions == nil {
			a.Conditions = above.Conditions
		}
	}
	return a
}

func (m model) check(t *rapid.T, doc *mets.Document) {
	require.Empty(t, doc.Warnings)
	require.Equal(t, m.access[""], doc.Access)
	files, folders := paths(doc)
	require.ElementsMatch(t, slices.Collect(maps.Keys(m.files)), files)
	require.ElementsMatch(t, slices.Collect(maps.Keys(m.folders)), folders)
	for _, got := range doc.Files {
		want := m.files[got.Path]
		require.Equal(t, []any{want.Name, want.Digest, want.Size, want.Format, want.Exif, want.Virus, m.access[got.Path], m.effective(got.Path)},
			[]any{got.Name, got.Digest, got.Size, got.Format, got.Exif, got.Virus, got.Access, got.Effective})
	}
	for _, got := range doc.Folders {
		require.Equal(t, m.effective(got.Path), got.Effective)
	}
}

func drawFile(t *rapid.T, path string) mets.File {
	text := rapid.OneOf(rapid.SampledFrom(awkward), rapid.StringN(1, 8, -1))
	f := fileOf(path, rapid.SampledFrom([]string{"", "1", "22"}).Draw(t, "content"))
	parts := rapid.IntRange(0, 15).Draw(t, "parts")
	if parts&1 != 0 {
		f.Name = rapid.SampledFrom(awkward).Draw(t, "name")
	}
	if parts&2 != 0 {
		f.Format = mets.Format{Name: text.Draw(t, "format"), PronomKey: "fmt/1"}
	}
	if parts&4 != 0 {
		f.Exif = []mets.Field{{Label: text.Draw(t, "tag"), Value: text.Draw(t, "value")}, {Label: "ImageWidth", Value: "7"}}
	}
	if parts&8 != 0 {
		f.Virus = &mets.VirusScan{Infected: rapid.Bool().Draw(t, "infected"), Definitions: text.Draw(t, "definitions"), Time: created}
	}
	return f
}

func TestAnySequenceOfEditsAgreesWithAModel(t *testing.T) {
	testenv.SeedRapid("100")
	starts := forms(t, written(t, fresh(t)))
	var results []string
	rapid.Check(t, func(t *rapid.T) {
		m := model{map[string]mets.File{}, map[string]bool{"objects": true, "metadata": true}, map[string]mets.Access{}}
		e := edit(t, starts[rapid.SampledFrom(slices.Sorted(maps.Keys(starts))).Draw(t, "form")])
		pool := append(rapid.SliceOfN(rapid.SampledFrom(awkward), 2, 2).Draw(t, "names"), "objects")
		path := rapid.Map(rapid.SliceOfN(rapid.SampledFrom(pool), 1, 3), func(parts []string) string { return strings.Join(parts, "/") })
		putFile := func(t *rapid.T) {
			f := drawFile(t, path.Draw(t, "path"))
			_, err := e.Put([]mets.File{f}, nil)
			require.Equal(t, m.put(f), err == nil, err)
		}
		t.Repeat(map[string]func(*rapid.T){
			"put": putFile, "put more": putFile,
			"remove": func(t *rapid.T) {
				p := path.Draw(t, "path")
				_, err := e.Remove(p)
				require.NoError(t, err)
				m.remove(p)
			},
			"restrict": func(t *rapid.T) {
				p := rapid.OneOf(path, rapid.Just("")).Draw(t, "path")
				a := mets.Access{
					Conditions: rapid.SampledFrom([][]string{nil, {"Open"}, {"Staff", "<&>"}}).Draw(t, "conditions"),
					Rights:     rapid.SampledFrom([]string{"", "https://example.org/a?b&c"}).Draw(t, "rights"),
				}
				err := cmp.Or(e.SetAccessConditions(p, a.Conditions), e.SetRights(p, a.Rights))
				if require.Equal(t, m.has(p), err == nil, err); err == nil {
					m.access[p] = a
				}
			},
			"write":  func(t *rapid.T) { m.check(t, read(t, written(t, e))) },
			"reload": func(t *rapid.T) { e = edit(t, written(t, e)) },
		})
		source := written(t, e)
		doc := read(t, source)
		m.check(t, doc)
		again := edit(t, source)
		put(t, again, doc.Files...)
		require.Equal(t, source, written(t, again))
		if e.Changed() {
			results = append(results, source)
		}
	})
	requireValid(t, results...)
}
