package faulty

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/table"
)

type tables struct {
	table.Store
	f *Injector
}

// Write hides the conflict that repeating its own write meets, as table.Store promises.
func (s tables) Write(ctx context.Context, ops ...table.Op) error {
	if len(ops) == 0 {
		return s.Store.Write(ctx)
	}
	var written bool
	return s.f.write(fmt.Sprintf("table write %v", ops[0].Key), false, func() error {
		err := s.Store.Write(ctx, ops...)
		if written && errors.Is(err, table.ErrConflict) {
			return nil
		}
		written = err == nil
		return err
	})
}

type blobs struct {
	blob.Store
	f *Injector
}

func (s blobs) Put(ctx context.Context, uri blob.URI, body io.Reader, options blob.PutOptions) (info blob.Info, err error) {
	data, err := io.ReadAll(body)
	if err != nil {
		return blob.Info{}, err
	}
	err = s.f.write("put "+uri.String(), true, func() (err error) {
		info, err = s.Store.Put(ctx, uri, bytes.NewReader(data), options)
		return err
	})
	return info, err
}

func (s blobs) Copy(ctx context.Context, dst, src blob.URI, want blob.Sum, options blob.CopyOptions) (resume string, err error) {
	err = s.f.write("copy to "+dst.String(), true, func() (err error) {
		resume, err = s.Store.Copy(ctx, dst, src, want, options)
		return err
	})
	return resume, err
}

func (s blobs) Flush(ctx context.Context, dir blob.URI) error {
	return s.f.write("flush "+dir.String(), true, func() error { return s.Store.Flush(ctx, dir) })
}

func (s blobs) MakeFolder(ctx context.Context, dir blob.URI) error {
	return s.f.write("make "+dir.String(), true, func() error { return s.Store.MakeFolder(ctx, dir) })
}

func (s blobs) Move(ctx context.Context, dst, src blob.URI) error {
	return s.f.write("move to "+dst.String(), true, func() error { return s.Store.Move(ctx, dst, src) })
}

func (s blobs) Delete(ctx context.Context, uri blob.URI) error {
	return s.f.write("delete "+uri.String(), false, func() error { return s.Store.Delete(ctx, uri) })
}

func (s blobs) DeleteAll(ctx context.Context, dir blob.URI) error {
	return s.f.write("delete all of "+dir.String(), false, func() error { return s.Store.DeleteAll(ctx, dir) })
}

func (s blobs) Erase(ctx context.Context, dir blob.URI) error {
	return s.f.write("erase "+dir.String(), false, func() error { return s.Store.Erase(ctx, dir) })
}
