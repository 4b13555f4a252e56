package local

import (
	"cmp"
	"context"
	"io"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/need"
)

// checkURI asks for the need that covers a place. Any place that is not ours counts as the allow-list's.
func (g guard) checkURI(ctx context.Context, uri blob.URI, access need.Access) error {
	if below, ok := g.settings.State.Rel(uri); ok {
		top, _, _ := strings.Cut(below, "/")
		return g.check(ctx, need.KindState, top, access)
	}
	kind := need.KindAllowed
	switch {
	case g.settings.Root.Contains(uri):
		kind = need.KindOCFL
	case g.settings.Working.Contains(uri):
		kind = need.KindWorking
	case slices.ContainsFunc(g.settings.Replicas, func(replica blob.URI) bool { return replica.Contains(uri) }):
		kind = need.KindReplicas
	}
	return g.check(ctx, kind, "", access)
}

type guardedBlobs struct {
	inner blob.Store
	guard
}

func (b guardedBlobs) Stat(ctx context.Context, uri blob.URI) (blob.Info, error) {
	if err := b.checkURI(ctx, uri, need.Read); err != nil {
		return blob.Info{}, err
	}
	return b.inner.Stat(ctx, uri)
}

func (b guardedBlobs) Open(ctx context.Context, uri blob.URI, part blob.Range) (io.ReadCloser, blob.Info, error) {
	if err := b.checkURI(ctx, uri, need.Read); err != nil {
		return nil, blob.Info{}, err
	}
	return b.inner.Open(ctx, uri, part)
}

func (b guardedBlobs) Put(ctx context.Context, uri blob.URI, body io.Reader, options blob.PutOptions) (blob.Info, error) {
	if err := b.checkURI(ctx, uri, need.Write); err != nil {
		return blob.Info{}, err
	}
	return b.inner.Put(ctx, uri, body, options)
}

func (b guardedBlobs) Copy(ctx context.Context, dst, src blob.URI, want blob.Sum, options blob.CopyOptions) (string, error) {
	if err := cmp.Or(b.checkURI(ctx, dst, need.Write), b.checkURI(ctx, src, need.Read)); err != nil {
		return "", err
	}
	return b.inner.Copy(ctx, dst, src, want, options)
}

func (b guardedBlobs) List(ctx context.Context, uri blob.URI, options blob.ListOptions) iter.Seq2[blob.Info, error] {
	if err := b.checkURI(ctx, uri, need.Read); err != nil {
		return failing[blob.Info](err)
	}
	return b.inner.List(ctx, uri, options)
}

func (b guardedBlobs) Flush(ctx context.Context, uri blob.URI) error {
	if err := b.checkURI(ctx, uri, need.Write); err != nil {
		return err
	}
	return b.inner.Flush(ctx, uri)
}

func (b guardedBlobs) MakeFolder(ctx context.Context, uri blob.URI) error {
	if err := b.checkURI(ctx, uri, need.Write); err != nil {
		return err
	}
	return b.inner.MakeFolder(ctx, uri)
}

func (b guardedBlobs) Delete(ctx context.Context, uri blob.URI) error {
	if err := b.checkURI(ctx, uri, need.Write); err != nil {
		return err
	}
	return b.inner.Delete(ctx, uri)
}

func (b guardedBlobs) DeleteAll(ctx context.Context, uri blob.URI) error {
	if err := b.checkURI(ctx, uri, need.Write); err != nil {
		return err
	}
	return b.inner.DeleteAll(ctx, uri)
}

func (b guardedBlobs) Move(ctx context.Context, dst, src blob.URI) error {
	if err := cmp.Or(b.checkURI(ctx, dst, need.Write), b.checkURI(ctx, src, need.Write)); err != nil {
		return err
	}
	return b.inner.Move(ctx, dst, src)
}

func (b guardedBlobs) Erase(ctx context.Context, uri blob.URI) error {
	if err := b.checkURI(ctx, uri, need.Erase); err != nil {
		return err
	}
	return b.inner.Erase(ctx, uri)
}

// guardedSigner refuses at signing what S3 would refuse when the URL was used.
type guardedSigner struct {
	inner blob.Signer
	guard
}

func (s guardedSigner) SignGet(ctx context.Context, uri blob.URI, reply blob.Download, life time.Duration) (string, error) {
	if err := s.checkURI(ctx, uri, need.Read); err != nil {
		return "", err
	}
	return s.inner.SignGet(ctx, uri, reply, life)
}

func (s guardedSigner) SignPut(ctx context.Context, uri blob.URI, sha256 string, life time.Duration) (string, map[string]string, error) {
	if err := s.checkURI(ctx, uri, need.Write); err != nil {
		return "", nil, err
	}
	return s.inner.SignPut(ctx, uri, sha256, life)
}

func (s guardedSigner) BeginUpload(ctx context.Context, uri blob.URI) (string, error) {
	if err := s.checkURI(ctx, uri, need.Write); err != nil {
		return "", err
	}
	return s.inner.BeginUpload(ctx, uri)
}

func (s guardedSigner) SignPart(ctx context.Context, uri blob.URI, upload string, number int, life time.Duration) (string, error) {
	if err := s.checkURI(ctx, uri, need.Write); err != nil {
		return "", err
	}
	return s.inner.SignPart(ctx, uri, upload, number, life)
}

func (s guardedSigner) CompleteUpload(ctx context.Context, uri blob.URI, upload string, parts []blob.Part) error {
	if err := s.checkURI(ctx, uri, need.Write); err != nil {
		return err
	}
	return s.inner.CompleteUpload(ctx, uri, upload, parts)
}

func (s guardedSigner) AbortUpload(ctx context.Context, uri blob.URI, upload string) error {
	if err := s.checkURI(ctx, uri, need.Write); err != nil {
		return err
	}
	return s.inner.AbortUpload(ctx, uri, upload)
}
