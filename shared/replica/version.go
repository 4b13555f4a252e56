package replica

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/batch"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/copies"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/table"
)

// version copies one version: its files, its inventory, and last the root inventory, which commits it.
func (s *sync) version(ctx context.Context, number int, files []copies.File) (done bool, err error) {
	good, found := s.survey.Version(ctx, number)
	if good == nil {
		for _, pair := range found {
			if err := errors.Join(unreadable(pair.Err), unreadable(pair.Sidecar.Err)); err != nil {
				return false, err
			}
		}
		return false, fault.New(fault.Damaged, "no copy of the inventory of v%d can be trusted; run `muniment verify`", number)
	}
	folder := s.copy.Object.Join(good.Head)
	if there := found[s.index]; there.Parsed == nil || there.Digest != good.Digest || !there.Sidecar.Vouches(good.Digest) {
		if err := s.begin(ctx, good, folder); err != nil {
			return false, err
		}
		files = slices.DeleteFunc(slices.Clone(files), func(f copies.File) bool { return f.Version != number })
		if done, err := s.content(ctx, good.Head, files); err != nil || !done {
			return false, err
		}
		if err := s.put(ctx, folder.Join(ocfl.InventoryName), good.Data); err != nil {
			return false, err
		}
		if err := s.put(ctx, folder.Join(good.SidecarName()), []byte(good.Sidecar)); err != nil {
			return false, err
		}
	}
	if number == 1 {
		name, text := copies.Declaration(s.survey.Good.Inventory)
		if err := s.put(ctx, s.copy.Object.Join(name), []byte(text)); err != nil {
			return false, err
		}
	}
	return true, s.commit(ctx, good)
}

func unreadable(err error) error {
	if copies.Unreadable(err) {
		return err
	}
	return nil
}

// begin starts the progress afresh, unless it is this version's.
func (s *sync) begin(ctx context.Context, good *copies.Good, folder blob.URI) error {
	made := good.Versions[good.Head].Created
	if s.progress.Made.Equal(made) {
		return nil
	}
	*s.progress = Progress{Made: made, Fresh: true}
	for info, err := range s.Host.Blobs.List(ctx, folder, blob.ListOptions{}) {
		if err != nil || info.Kind != blob.KindFolder {
			s.progress.Fresh = false
			return err
		}
	}
	return nil
}

func (s *sync) content(ctx context.Context, folder string, files []copies.File) (done bool, err error) {
	source := s.survey.Copies[0].Object
	sizes, err := copies.List(ctx, s.Host.Blobs, source.Join(folder))
	if err != nil {
		return false, err
	}
	entry := func(i int) (copies.Entry, bool) {
		e, ok := sizes[strings.TrimPrefix(files[i].Path, folder+"/")]
		return e, ok
	}
	next, resume, err := batch.Work{
		From: s.progress.From, To: s.step.BatchEnd(s.progress.From, len(files)), Until: s.step.Until, Resume: s.progress.Resume,
		Workers: batch.Workers(source, s.Replica),
		Size: func(i int) int64 {
			if e, ok := entry(i); ok {
				return e.Size
			}
			return math.MaxInt64 // It will come from another replica, and may be of any size.
		},
		Do: func(ctx context.Context, i int, pause blob.Pause) (string, error) {
			e, _ := entry(i)
			return s.file(ctx, files[i], e.Size, pause)
		},
	}.Run(ctx)
	if err == nil {
		err = s.Host.Blobs.Flush(ctx, s.copy.Object.Join(folder))
	}
	if err != nil {
		return false, err
	}
	s.progress.From, s.progress.Resume = next, resume
	return next == len(files), nil
}

// file copies from the storage root or, if its bytes are damaged, from a replica that has them.
func (s *sync) file(ctx context.Context, file copies.File, size int64, pause blob.Pause) (string, error) {
	t := copies.Transfer{To: s.copy.Object.Join(file.Path), Algorithm: s.survey.Good.DigestAlgorithm, Digest: file.Digest, Size: size, Bulk: true}
	for i, c := range s.survey.Copies {
		if i != s.index {
			t.Sources = append(t.Sources, c.Object.Join(file.Path))
		}
	}
	if !s.progress.Fresh {
		t.Sources = append(t.Sources, t.To) // What an earlier try left may be the only good copy.
	}
	resume, err := t.Run(ctx, s.Host.Blobs, pause)
	if errors.Is(err, copies.ErrNoGoodCopy) {
		return "", fault.New(fault.Damaged, "%q is damaged or missing in the storage root, and so was not copied; run `muniment verify`", file.Path)
	}
	return resume, err
}

func (s *sync) commit(ctx context.Context, good *copies.Good) error {
	uri, etag := s.copy.Top.URI, s.copy.Top.ETag
	info, err := s.Host.Blobs.Put(ctx, uri, bytes.NewReader(good.Data), blob.PutOptions{IfAbsent: etag == "", IfMatch: etag, SHA256: ocfl.Digest(good.Data)})
	if err != nil {
		// The write may have been made all the same.
		data, found, reading := blob.ReadAll(ctx, s.Host.Blobs, uri)
		if info = found; reading != nil || !bytes.Equal(data, good.Data) {
			return fmt.Errorf("committing %s: %w", good.Head, err)
		}
	}
	s.copy.Top.ETag, s.copy.Top.Sidecar = info.ETag, copies.Small{}
	return s.finish(ctx, good)
}

// finish writes what follows a commit.
func (s *sync) finish(ctx context.Context, good *copies.Good) error {
	if top := s.copy.Top.Sidecar; !top.Vouches(good.Digest) {
		if err := s.put(ctx, s.copy.Object.Join(good.SidecarName()), []byte(good.Sidecar)); err != nil {
			return err
		}
	}
	mark := copies.Mark{Version: good.HeadNumber(), Made: good.Versions[good.Head].Created}
	return s.Host.Table.Write(ctx, table.Put(copies.MarkKey(s.Replica, s.pending.Path), mark, table.Always))
}

func (s *sync) put(ctx context.Context, uri blob.URI, data []byte) error {
	_, err := s.Host.Blobs.Put(ctx, uri, bytes.NewReader(data), blob.PutOptions{SHA256: ocfl.Digest(data)})
	return err
}

// Abandon clears away a version that could not be finished, so that the replica stays valid.
// It leaves a folder that had anything in it before, and a version that has been committed.
func (q Queue) Abandon(ctx context.Context, path string, progress Progress) error {
	row, err := copies.LoadNode(ctx, q.Host, path)
	if err != nil || !progress.Fresh || row.Value.ObjectPath == "" {
		return err
	}
	survey, err := copies.Open(ctx, q.Host, row.Value)
	if err != nil || survey.Good == nil {
		return err
	}
	c := survey.Copies[1+slices.Index(q.Host.Replicas, q.Replica)]
	if next, ok := survey.Good.Version(c.Head + 1); !ok || !next.Created.Equal(progress.Made) || !c.Ours && !errors.Is(c.Top.Err, blob.ErrNotFound) {
		return nil
	}
	if err := q.Host.Blobs.DeleteAll(ctx, c.Object.Join(copies.Folder(survey.Good.Inventory, c.Head+1))); err != nil || c.Head > 0 {
		return err
	}
	name, _ := copies.Declaration(survey.Good.Inventory)
	left, err := copies.List(ctx, q.Host.Blobs, c.Object)
	if delete(left, name); err != nil || len(left) > 0 {
		return err
	}
	return q.Host.Blobs.Erase(ctx, c.Object)
}
