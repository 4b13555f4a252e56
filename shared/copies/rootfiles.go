package copies

import (
	"context"
	"encoding/json"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/table"
)

const (
	layoutFile     = "ocfl_layout.json"
	oldDeclaration = "0=ocfl_1.0"
)

// fedoraFiles are what Fedora puts in a storage root, besides files that ocfl.InitRoot also writes.
var fedoraFiles = []string{oldDeclaration, "ocfl_1.0.txt", "ocfl_1.1.md", "ocfl_extensions_1.0.md", ocfl.Layout + ".md"}

// RootFiles records the storage root's own files. No inventory has their digests, so each is noted when it is first seen.
type RootFiles struct {
	// Digests has each file's SHA-256.
	Digests map[string]string `json:"digests"`
	// Copied lists, by ID, the files that each replica has been given.
	Copied map[string][]string `json:"copied"`
}

// RootFilesKey is where RootFiles is kept.
var RootFilesKey = table.Key{Table: table.Audit, Partition: "root", Sort: "files"}

// Paths returns the files, with the declaration last: it says that the rest are there.
func (r RootFiles) Paths() []string {
	paths := slices.Sorted(maps.Keys(r.Digests))
	slices.Reverse(paths)
	slices.SortStableFunc(paths, func(a, b string) int { return strings.Count(a, "0=") - strings.Count(b, "0=") })
	return paths
}

// OwnRootFiles returns what this release writes into a new storage root.
func OwnRootFiles(ctx context.Context) (map[string]string, error) {
	r := recorder{files: map[string]string{}}
	return r.files, ocfl.InitRoot(ctx, r, blob.S3("root", ""))
}

// recorder is an empty store that notes what it is given.
type recorder struct {
	blob.Store
	files map[string]string
}

func (recorder) Stat(context.Context, blob.URI) (blob.Info, error) {
	return blob.Info{}, blob.ErrNotFound
}

func (r recorder) Put(_ context.Context, uri blob.URI, body io.Reader, _ blob.PutOptions) (blob.Info, error) {
	data, err := io.ReadAll(body)
	r.files[uri.Key] = string(data)
	return blob.Info{URI: uri}, err
}

// LearnRootFiles returns the record, after adding any files that it lacks. Doubtful are those
// that it could not add, because no copy is well formed or the copies differ.
func LearnRootFiles(ctx context.Context, h *host.Host) (files RootFiles, doubtful []string, err error) {
	row, err := table.Load[RootFiles](ctx, h.Table, RootFilesKey)
	if err != nil {
		return files, nil, err
	}
	// Until there is an object, the root may be empty or half made.
	used := false
	for _, err := range catalogue.New(h).Descendants(ctx, "", "") {
		if used = true; err != nil {
			return files, nil, err
		}
		break
	}
	own, err := OwnRootFiles(ctx)
	if err != nil || !used {
		return row.Value, nil, err
	}
	learnt := map[string]string{}
	for _, path := range slices.Concat(slices.Sorted(maps.Keys(own)), fedoraFiles) {
		if row.Value.Digests[path] != "" {
			continue
		}
		digest, seen, err := learn(ctx, h, path, own)
		switch {
		case err != nil:
			return files, nil, err
		case digest != "":
			learnt[path] = digest
		case seen:
			doubtful = append(doubtful, path)
		}
	}
	known := maps.Clone(learnt)
	maps.Copy(known, row.Value.Digests)
	// A root that nobody else made must have all that we write, and any root a declaration.
	ours := known[oldDeclaration] == "" && (known[layoutFile] == "" || known[layoutFile] == ocfl.Digest([]byte(own[layoutFile])))
	for path, text := range own {
		if known[path] == "" && (ours || path == ocfl.RootDeclaration && known[oldDeclaration] == "") {
			learnt[path] = ocfl.Digest([]byte(text))
			doubtful = slices.DeleteFunc(doubtful, func(p string) bool { return p == path })
		}
	}
	if len(learnt) == 0 {
		return row.Value, doubtful, nil
	}
	files, err = table.Update(ctx, h.Table, RootFilesKey, func(row *table.Row[RootFiles]) error {
		maps.Copy(learnt, row.Value.Digests)
		row.Value.Digests = learnt
		return nil
	})
	return files, doubtful, err
}

// learn returns the digest that a file should have: that of our own text if any copy has it,
// or else the one that all well-formed copies share. A replica that cannot be read has no say.
func learn(ctx context.Context, h *host.Host, path string, own map[string]string) (digest string, seen bool, err error) {
	variants := map[string]bool{}
	for i, root := range Roots(h) {
		data, _, err := blob.ReadAll(ctx, h.Blobs, root.Join(path))
		if i == 0 && Unreadable(err) {
			return "", false, err
		}
		if err != nil {
			continue
		}
		if text, ok := own[path]; ok && text == string(data) {
			return ocfl.Digest(data), true, nil
		}
		declared, declares := strings.CutPrefix(path, "0=")
		if seen = true; declares && string(data) != declared+"\n" || strings.HasSuffix(path, ".json") && !json.Valid(data) {
			continue
		}
		digest = ocfl.Digest(data)
		variants[digest] = true
	}
	if len(variants) != 1 {
		return "", seen, nil
	}
	return digest, true, nil
}
