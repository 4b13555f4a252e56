package imports

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/route"
)

// world maps each path to a file's digest, or to "" for a folder.
type world map[string]string

func (w world) tree() *ocfl.Tree {
	tree := &ocfl.Tree{}
	for path, digest := range w {
		if entry := (ocfl.Entry{Path: path, Name: names.Base(path)}); digest == "" {
			tree.Folders = append(tree.Folders, entry)
		} else {
			tree.Files = append(tree.Files, ocfl.File{Entry: entry, Sum: blob.Sum{SHA256: digest}})
		}
	}
	tree.Sort()
	return tree
}

// apply carries out an op as an engine would, and insists on what the engine's contract promises.
func (w world) apply(t *rapid.T, op engine.Op) {
	digest, exists := w[op.Path]
	switch op.Kind {
	case engine.MakeFolder, engine.AddFile:
		above, hasParent := w[names.Parent(op.Path)]
		require.True(t, !exists && (names.Parent(op.Path) == "" || hasParent && above == ""), "%+v", op)
		w[op.Path] = op.Sum.SHA256
	case engine.PatchFile:
		require.NotContains(t, []string{"", op.Sum.SHA256}, digest, "%+v", op)
		w[op.Path] = op.Sum.SHA256
	case engine.DeleteFile, engine.DeleteFolder:
		require.True(t, exists && (digest == "") == (op.Kind == engine.DeleteFolder), "%+v", op)
		delete(w, op.Path)
		for path := range w {
			require.False(t, names.Within(op.Path, path), "%+v leaves %q", op, path)
		}
	default:
		require.True(t, exists, "%+v", op)
	}
}

func TestAnyJobThatIsAcceptedGivesOpsThatAnEngineCanApply(t *testing.T) {
	testenv.SeedRapid("500")
	item := rapid.Custom(func(t *rapid.T) Item {
		return Item{Path: rapid.StringMatching(`[ab](/[ab]){0,2}`).Draw(t, "path"), Digest: rapid.StringMatching(`[12]`).Draw(t, "digest")}
	})
	items := rapid.SliceOfNDistinct(item, 0, 2, func(i Item) string { return i.Path })
	accepted := 0
	rapid.Check(t, func(t *rapid.T) {
		w := world{}
		for range 20 {
			var j Job
			for _, list := range []*[]Item{&j.BinariesToAdd, &j.BinariesToPatch, &j.BinariesToDelete, &j.ContainersToAdd, &j.ContainersToDelete} {
				if rapid.Bool().Draw(t, "used") {
					*list = items.Draw(t, "items")
				}
			}
			ops, problems := j.Ops(w.tree())
			if len(problems) > 0 {
				continue
			}
			for _, op := range ops {
				accepted++
				w.apply(t, op)
			}
			for _, file := range j.Files() {
				require.Equal(t, file.Digest, w[file.Path])
			}
		}
	})
	assert.Greater(t, accepted, 500)
}

func FuzzJob(f *testing.F) {
	f.Add([]byte(`{"archivalGroup":"/repository/g","sourceVersion":"v1","containersToAdd":[{"id":"/repository/g/d"}],
		"binariesToAdd":[{"id":"/repository/g/d/a%20b","origin":"file:///in/a","size":1}],"binariesToDelete":[{"id":"/repository/g/x"}]}`))
	f.Add([]byte("\xff\xfe{\x00}\x00"))
	base := world{"x": "1", "y": "", "y/z": "2"}.tree()
	f.Fuzz(func(t *testing.T, body []byte) {
		var submitted model.ImportJob
		err := route.DecodeJSON(bytes.NewReader(body), &submitted, route.MaxBody)
		var j *Job
		if err == nil {
			j, err = FromModel(&submitted)
		}
		if err == nil {
			err = j.Check(func(blob.URI) error { return nil })
		}
		if err != nil {
			require.NotEmpty(t, fault.KindOf(err), "a bad job is the caller's fault: %v", err)
			return
		}
		ops, _ := j.Ops(base)
		for _, op := range ops {
			require.NoError(t, names.CheckPath(op.Path))
		}
	})
}
