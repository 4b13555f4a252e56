package holding

import (
	"context"
	"io"
	"io/fs"
	"slices"

	"github.com/muniment-archive/muniment/shared/archive"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/mediatype"
	"github.com/muniment-archive/muniment/shared/names"
)

// Payload is something to download.
type Payload struct {
	Name, ContentType string
	Size              int64
	// File is set if the bytes are stored as they are.
	File *File
	// Member is the path that Extract found it by.
	Member string
	// Write sends the bytes. It fails, short of the last of them, if they are not as they were stored.
	Write func(io.Writer) error
}

// Payload returns a file under some name.
func (f File) Payload(ctx context.Context, h *host.Host, name string) Payload {
	return Payload{Name: name, ContentType: mediatype.ByName(name), Size: f.Size, File: &f, Write: func(w io.Writer) error { return f.Send(ctx, h, w) }}
}

// Whole returns a package that is a file as it is, and one that is a folder as a tar.
func (o *Holding) Whole(ctx context.Context, h *host.Host) (Payload, error) {
	if o.Single {
		return o.Files[0].Payload(ctx, h, o.Name), nil
	}
	members, _ := o.members()
	size, err := archive.TarSize(members)
	return Payload{Name: o.Name + string(archive.Tar), ContentType: "application/x-tar", Size: size, Write: func(w io.Writer) error {
		_, err := o.write(ctx, h, w, archive.Tar)
		return err
	}}, err
}

// Extract finds the file at the first of some paths that the package has, and passes it to use.
// A path may leave out the package's top folder. No such file is a fault.NotFound.
func (o *Holding) Extract(ctx context.Context, h *host.Host, paths []string, use func(Payload) error) error {
	missing := fault.New(fault.NotFound, "the package has no file %.1000q", paths[0])
	if o.Single {
		found, err := o.extractMember(ctx, h, paths, use)
		if err == nil && !found {
			return missing
		}
		return err
	}
	for _, path := range paths {
		below, inside := names.Rel(o.Name, path)
		file, ok := o.File(below)
		if !ok || !inside {
			file, ok = o.File(path)
		}
		if ok {
			return use(file.Payload(ctx, h, names.Base(path)))
		}
	}
	return missing
}

func (o *Holding) extractMember(ctx context.Context, h *host.Host, paths []string, use func(Payload) error) (found bool, err error) {
	format, err := o.Format(ctx, h)
	if err != nil || format == archive.None {
		return false, o.intact(ctx, h, err)
	}
	// The first path is sent as soon as it is met. Any other match takes a second pass.
	rank, other := len(paths), ""
	err = o.Walk(ctx, h, func(m archive.Member, content io.Reader) error {
		if m.Folder {
			return nil
		}
		if m.Path != paths[0] {
			if i := slices.IndexFunc(paths, func(path string) bool { return path == m.Path || path == belowTop(m.Path) }); i >= 0 && i < rank {
				rank, other = i, m.Path
			}
			return nil
		}
		found = true
		name := names.Base(m.Path)
		if err := use(Payload{Name: name, ContentType: mediatype.ByName(name), Size: m.Size, Member: m.Path, Write: func(w io.Writer) error {
			// A tar has no checksum for a member, so only the whole can vouch for it.
			if !format.Checksummed() {
				if err := o.intact(ctx, h, nil); err != nil {
					return err
				}
			}
			_, err := io.Copy(w, content)
			return err
		}}); err != nil {
			return err
		}
		return fs.SkipAll
	})
	if err != nil || found || other == "" {
		return found, err
	}
	return o.extractMember(ctx, h, []string{other}, use)
}

// intact returns the error given, or else checks a package that is one file against its digest.
func (o *Holding) intact(ctx context.Context, h *host.Host, err error) error {
	if err == nil {
		_, err = blob.Verify(ctx, h.Blobs, o.Files[0].URI, o.Files[0].Sum, blob.Pause{})
	}
	return err
}
