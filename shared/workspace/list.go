package workspace

import (
	"context"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/mets"
)

// MaxEntries is the most files and folders in a workspace.
const MaxEntries = mets.MaxEntries

// S3 lists a thousand keys a call, one call after another. A big workspace is therefore
// listed in stretches, side by side, cut where the last listing suggests.
const (
	minStretch   = 10_000
	maxStretches = 8
)

// list makes a fresh listing, with what the previous one had learned.
func (w *Workspace) list(ctx context.Context, previous *index) (*index, error) {
	x := &index{Listed: host.Now(), etag: previous.etag}
	cuts := w.cuts(previous)
	stretches := make([][]*Entry, len(cuts)-1)
	group, listing := errgroup.WithContext(ctx)
	for i := range stretches {
		group.Go(func() (err error) {
			stretches[i], err = w.listBetween(listing, cuts[i], cuts[i+1])
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	if x.Entries = slices.Concat(stretches...); len(x.Entries) > MaxEntries {
		return nil, errTooMany()
	}
	x.mapFiles()
	if err := w.applyManifest(ctx, x); err != nil {
		return nil, err
	}
	x.learn(previous)
	x.dirty = previous.Listed.IsZero() || !slices.Equal(x.Missing, previous.Missing) ||
		!slices.EqualFunc(x.Entries, previous.Entries, (*Entry).sameListing)
	return x, nil
}

// cuts returns the keys at which stretches meet, with "" at both ends.
func (w *Workspace) cuts(previous *index) []string {
	cuts := []string{""}
	count := len(previous.Entries)
	step := max(minStretch, count/maxStretches+1)
	for i := step; i < count; i += step {
		if e := previous.Entries[i]; e.Kind == blob.KindFile && w.URI(e.Path).Key > cuts[len(cuts)-1] {
			cuts = append(cuts, w.URI(e.Path).Key)
		}
	}
	return append(cuts, "")
}

// listBetween lists the keys after one, up to and including another.
func (w *Workspace) listBetween(ctx context.Context, after, last string) (entries []*Entry, err error) {
	root := w.URI("")
	for info, err := range w.Host.Blobs.List(ctx, root, blob.ListOptions{After: after}) {
		if err != nil {
			return nil, err
		}
		key := info.URI.Key
		if info.Kind == blob.KindFolder {
			key += "/"
		}
		if last != "" && key > last {
			break
		}
		if len(entries) == MaxEntries {
			return nil, errTooMany()
		}
		if e := entryOf(root, info); e.Path != "" || e.Kind == blob.KindSpecial {
			entries = append(entries, e)
		}
	}
	return entries, nil
}

func entryOf(root blob.URI, info blob.Info) *Entry {
	path, _ := root.Rel(info.URI)
	return &Entry{Path: path, Kind: info.Kind, Size: info.Size, Modified: info.Modified.UTC(), ETag: info.ETag}
}

func errTooMany() error {
	return fault.New(fault.TooLarge, "the workspace has more than %d files and folders; split it among several Archival Groups", MaxEntries)
}
