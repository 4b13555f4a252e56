package replica

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/copies"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/table"
)

// declareRoot makes the replica a storage root before its first object, if the storage root was
// still empty when its own files were last looked at. A failure is the root's to report, not the object's.
func (s *sync) declareRoot(ctx context.Context) error {
	row, err := table.Load[copies.RootFiles](ctx, s.Host.Table, copies.RootFilesKey)
	if err != nil || len(row.Value.Copied[copies.ID(s.Replica)]) > 0 || s.pending.Path == "" {
		return err
	}
	if s.rootFiles(ctx) == nil {
		return nil
	}
	return unlessChanged(s.Host.Table.Write(ctx, table.Put(s.key(""), Pending{Since: s.pending.Since}, table.Absent)))
}

// rootFiles gives the replica those of the storage root's own files that it has never had.
func (q Queue) rootFiles(ctx context.Context) error {
	files, _, err := copies.LearnRootFiles(ctx, q.Host)
	id := copies.ID(q.Replica)
	if err != nil || len(files.Copied[id]) == len(files.Digests) {
		return err
	}
	for _, path := range files.Paths() {
		if slices.Contains(files.Copied[id], path) {
			continue
		}
		if err := q.rootFile(ctx, path, files.Digests[path]); err != nil {
			return fmt.Errorf("copying the storage root's %s: %w", path, err)
		}
	}
	_, err = table.Update(ctx, q.Host.Table, copies.RootFilesKey, func(row *table.Row[copies.RootFiles]) error {
		if row.Value.Copied == nil {
			row.Value.Copied = map[string][]string{}
		}
		row.Value.Copied[id] = files.Paths()
		return nil
	})
	return err
}

// rootFile leaves alone a file that is there: if it is wrong, a check will say so.
func (q Queue) rootFile(ctx context.Context, path, digest string) error {
	t := copies.Transfer{To: q.Replica.Join(path), Algorithm: "sha256", Digest: digest}
	if _, err := q.Host.Blobs.Stat(ctx, t.To); !errors.Is(err, blob.ErrNotFound) {
		return err
	}
	own, err := copies.OwnRootFiles(ctx)
	if err != nil {
		return err
	}
	if ocfl.Digest([]byte(own[path])) == digest {
		_, err := q.Host.Blobs.Put(ctx, t.To, strings.NewReader(own[path]), blob.PutOptions{SHA256: digest})
		return err
	}
	for _, root := range copies.Roots(q.Host) {
		t.Sources = append(t.Sources, root.Join(path))
	}
	if _, err = t.Run(ctx, q.Host.Blobs, blob.Pause{}); errors.Is(err, copies.ErrNoGoodCopy) {
		return fault.New(fault.Damaged, "it is damaged or missing; run `muniment verify`")
	}
	return err
}
