package pyramid

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"image/jpeg"
	"io"
	"io/fs"
	"os"
	"runtime"

	"golang.org/x/sync/semaphore"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/iiif/raster"
)

const (
	// MaxBytes is the largest file that is tiled. It must fit on a function's disk.
	MaxBytes = 4 << 30
	quality  = 85
)

// memory keeps the images that one process decodes at once within what the largest takes alone.
var memory = semaphore.NewWeighted(raster.MaxPixels)

// Make tiles the file at origin into a folder, once it has seen that all its bytes are the wanted
// ones. An image that cannot be decoded or is past a limit is a fault.Unprocessable.
func Make(ctx context.Context, blobs blob.Store, folder, origin blob.URI, want blob.Sum) (*Pack, error) {
	if want.Size > MaxBytes {
		return nil, fault.New(fault.Unprocessable, "it is %d bytes long, and the limit is 4 GiB", want.Size)
	}
	in, err := scratch()
	if err != nil {
		return nil, err
	}
	defer func() { _ = in.Close() }()
	if err := fetch(ctx, blobs, in, origin, want); err != nil {
		return nil, err
	}
	out, err := scratch()
	if err != nil {
		return nil, err
	}
	defer func() { _ = out.Close() }() // it is read back through this descriptor, and then discarded
	source, err := raster.Open(io.NewSectionReader(in, 0, want.Size))
	if err != nil {
		return nil, unusable(ctx, err)
	}
	if err := memory.Acquire(ctx, source.Weight); err != nil {
		return nil, err
	}
	defer func() {
		if source.Weight > raster.MaxPixels/10 {
			runtime.GC() // Otherwise the next image is made beside this one's remains.
		}
		memory.Release(source.Weight)
	}()
	p := &Pack{folder: folder}
	if err := p.encode(ctx, out, source); err != nil {
		return nil, err
	}
	return p, p.store(ctx, blobs, out)
}

// scratch returns a file with no name, so that not even a crash leaves a copy of an image behind.
func scratch() (*os.File, error) {
	file, err := os.CreateTemp("", "muniment-iiif-")
	if err != nil {
		return nil, err
	}
	if err := os.Remove(file.Name()); err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

func fetch(ctx context.Context, blobs blob.Store, to io.Writer, origin blob.URI, want blob.Sum) error {
	body, err := blob.OpenVerified(ctx, blobs, origin, want)
	if err != nil {
		return err
	}
	defer body.Close()
	_, err = io.Copy(to, body)
	return err
}

// unusable blames the image, unless the disk or the clock was at fault.
func unusable(ctx context.Context, err error) error {
	if _, disk := errors.AsType[*fs.PathError](err); disk || ctx.Err() != nil {
		return err
	}
	return fault.New(fault.Unprocessable, "%w", err)
}

func (p *Pack) encode(ctx context.Context, out *os.File, source *raster.Source) error {
	picture, err := source.Decode(ctx)
	if err != nil {
		return unusable(ctx, err)
	}
	p.Size = Size{picture.Width, picture.Height}
	buffer := bufio.NewWriterSize(out, 256<<10)
	var start int64
	for i, level := range p.Levels() {
		if i > 0 {
			picture.Halve()
		}
		for _, piece := range level.pieces() {
			if err := errors.Join(ctx.Err(), jpeg.Encode(buffer, picture.Region(piece), &jpeg.Options{Quality: quality}), buffer.Flush()); err != nil {
				return fmt.Errorf("writing a tile: %w", err)
			}
			end, err := out.Seek(0, io.SeekCurrent)
			if err != nil {
				return err
			}
			p.lengths, start = append(p.lengths, end-start), end
		}
	}
	return nil
}

// store writes the pack last: a folder that has one is whole.
func (p *Pack) store(ctx context.Context, blobs blob.Store, jpegs *os.File) error {
	var from int64
	if p.alone(0) {
		from = p.lengths[0]
		if _, err := blobs.Put(ctx, p.folder.Join(fullName), io.NewSectionReader(jpegs, 0, from), blob.PutOptions{ContentType: "image/jpeg"}); err != nil {
			return err
		}
	}
	if _, err := jpegs.Seek(from, io.SeekStart); err != nil {
		return err
	}
	_, err := blobs.Put(ctx, p.folder.Join(packName), io.MultiReader(bytes.NewReader(p.head()), jpegs), blob.PutOptions{})
	return err
}
