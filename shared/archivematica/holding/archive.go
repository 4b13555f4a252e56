package holding

import (
	"context"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/archive"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/names"
)

// window is how much a seeker reads at once, and skipLimit how far it reads on rather than ask again.
const (
	window    = 128 << 10
	skipLimit = 1 << 20
)

// seeker reads a blob at any offset, with one request for as long as the reads move forward.
// It is for one goroutine.
type seeker struct {
	ctx  context.Context
	host *host.Host
	file File
	body io.ReadCloser
	// buffer holds the bytes before end, which is where the body is.
	buffer []byte
	end    int64
}

func (s *seeker) ReadAt(p []byte, offset int64) (n int, err error) {
	for n < len(p) {
		at := offset + int64(n)
		if at >= s.file.Size {
			return n, io.EOF
		}
		if start := s.end - int64(len(s.buffer)); at >= start && at < s.end {
			n += copy(p[n:], s.buffer[at-start:])
		} else if err := s.fill(at); err != nil {
			return n, err
		}
	}
	return n, nil
}

func (s *seeker) fill(at int64) (err error) {
	if err := s.ctx.Err(); err != nil {
		return err
	}
	if s.body == nil || at < s.end || at > s.end+skipLimit {
		s.close()
		if s.body, _, err = s.host.Blobs.Open(s.ctx, s.file.URI, blob.Range{Offset: at}); err != nil {
			return err
		}
		s.end = at
	}
	size := int(min(window, s.file.Size-s.end))
	s.buffer = slices.Grow(s.buffer[:0], size)[:size]
	n, err := io.ReadFull(s.body, s.buffer)
	if s.buffer, s.end = s.buffer[:n], s.end+int64(n); errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		if info, err := s.host.Blobs.Stat(s.ctx, s.file.URI); err == nil && info.Size != s.file.Size {
			return &blob.MismatchError{URI: s.file.URI, Want: s.file.Sum, Got: blob.Sum{Size: info.Size}}
		}
		return errors.New("the transfer of " + s.file.URI.String() + " was cut short")
	}
	return err
}

func (s *seeker) close() {
	if s.buffer = s.buffer[:0]; s.body != nil {
		_ = s.body.Close() // it was only read
		s.body = nil
	}
}

// Format returns the kind of archive that a package is, or archive.None.
func (o *Holding) Format(ctx context.Context, h *host.Host) (archive.Format, error) {
	if !o.Single {
		return archive.None, nil
	}
	s := &seeker{ctx: ctx, host: h, file: o.Files[0]}
	defer s.close()
	return archive.Detect(s)
}

// Walk reads a package that is an archive, within the operator's limits.
func (o *Holding) Walk(ctx context.Context, h *host.Host, visit archive.Visit) error {
	s := &seeker{ctx: ctx, host: h, file: o.Files[0]}
	defer s.close()
	return archive.Walk(s, s.file.Size, archive.LimitsFor(s.file.Size, h.MaxExpansion), visit)
}

// Unpack returns the part of a package that keep wants, as a folder. An archive's files are
// written below the scratch folder, and its one top folder, if it has one, becomes the package's.
func (o *Holding) Unpack(ctx context.Context, h *host.Host, scratch blob.URI, keep func(path string) bool) (*Holding, error) {
	out := &Holding{Name: o.Name, Folders: slices.Clone(o.Folders), Files: slices.Clone(o.Files)}
	if o.Single {
		out = &Holding{Name: archive.Stem(o.Name)}
		if err := o.unpack(ctx, h, scratch, keep, out); err != nil {
			return nil, err
		}
	}
	out.Folders = slices.DeleteFunc(out.Folders, func(path string) bool { return path == "" || !keep(path) })
	out.Files = slices.DeleteFunc(out.Files, func(file File) bool { return !keep(file.Path) })
	out.Sort()
	return out, nil
}

func (o *Holding) unpack(ctx context.Context, h *host.Host, scratch blob.URI, keep func(string) bool, out *Holding) error {
	tops, seen := map[string]bool{}, map[string]bool{}
	err := o.Walk(ctx, h, func(m archive.Member, content io.Reader) error {
		top, _, nested := strings.Cut(m.Path, "/")
		tops[top] = nested || m.Folder
		if !keep(m.Path) && !keep(belowTop(m.Path)) {
			return nil
		}
		if err := names.CheckPath(m.Path); err != nil {
			return err
		}
		if m.Folder {
			out.Folders = append(out.Folders, m.Path)
			return nil
		}
		if seen[m.Path] {
			return fault.New(fault.Invalid, "%s holds %q twice; make the archive again", o.Name, m.Path)
		}
		seen[m.Path] = true
		file, err := Put(ctx, h, scratch.Join(m.Path), content)
		file.Path, file.Modified = m.Path, m.Modified
		out.Files = append(out.Files, file)
		return err
	})
	for top, isFolder := range tops {
		if len(tops) == 1 && isFolder {
			out.Name = top
			for i := range out.Folders {
				out.Folders[i] = belowTop(out.Folders[i])
			}
			for i := range out.Files {
				out.Files[i].Path = belowTop(out.Files[i].Path)
			}
		}
	}
	return err
}

// members lists a folder for an archive with one top folder. Its files come last, from the given index.
func (o *Holding) members() (members []archive.Member, first int) {
	var latest archive.Member
	for _, file := range o.Files {
		if file.Modified.After(latest.Modified) {
			latest.Modified = file.Modified
		}
	}
	for _, folder := range append([]string{""}, o.AllFolders()...) {
		members = append(members, archive.Member{Path: names.Join(o.Name, folder), Folder: true, Modified: latest.Modified})
	}
	first = len(members)
	for _, file := range o.Files {
		members = append(members, archive.Member{Path: names.Join(o.Name, file.Path), Size: file.Size, Modified: file.Modified})
	}
	return members, first
}

func (o *Holding) write(ctx context.Context, h *host.Host, w io.Writer, format archive.Format) (start []byte, err error) {
	members, first := o.members()
	return archive.Write(w, format, members, func(i int) (io.ReadCloser, error) { return o.Files[i-first].Open(ctx, h) })
}

// Pack makes an archive of a folder, in the scratch folder, and proves that it unpacks to the same files.
func (o *Holding) Pack(ctx context.Context, h *host.Host, scratch blob.URI, format archive.Format) (*Holding, error) {
	var start []byte
	file, err := PutWritten(ctx, h, scratch.Join("packed"), func(w io.Writer) (err error) {
		start, err = o.write(ctx, h, w, format)
		return err
	})
	if rest := file; err == nil && len(start) > 0 {
		file, err = PutWritten(ctx, h, scratch.Join("whole"), func(w io.Writer) error {
			if _, err := w.Write(start); err != nil {
				return err
			}
			return rest.Send(ctx, h, w)
		})
	}
	if err != nil {
		return nil, err
	}
	packed := &Holding{Name: o.Name + string(format), Single: true, Files: []File{file}}
	return packed, packed.requireSame(ctx, h, o)
}

// PutWritten is Put for bytes that a function writes.
func PutWritten(ctx context.Context, h *host.Host, uri blob.URI, write func(io.Writer) error) (File, error) {
	reader, writer := io.Pipe()
	done := make(chan struct{})
	go func() {
		defer close(done)
		writer.CloseWithError(write(writer))
	}()
	file, err := Put(ctx, h, uri, reader)
	reader.CloseWithError(err)
	<-done
	return file, err
}

// Send sends a file's checked bytes.
func (f File) Send(ctx context.Context, h *host.Host, w io.Writer) error {
	body, err := f.Open(ctx, h)
	if err != nil {
		return err
	}
	defer body.Close()
	_, err = io.Copy(w, body)
	return err
}
