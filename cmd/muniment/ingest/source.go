package ingest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/muniment-archive/muniment/shared/bagit"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host/local"
	"github.com/muniment-archive/muniment/shared/mets"
	"github.com/muniment-archive/muniment/shared/names"
)

// Kind says how a source is laid out in its Archival Group.
type Kind string

// The kinds of source.
const (
	// Plain goes under objects/, and is described in managed METS.
	Plain Kind = "folder"
	// Bag has its payload at the group's root, and its tag files under metadata/bagit/.
	Bag Kind = "bag"
	// OwnMETS goes in as it is.
	OwnMETS Kind = "mets"
)

const objectsFolder = "objects"

// Source is a folder that has been listed, and holds nothing that cannot be preserved.
type Source struct {
	// Dir is absolute, with no symbolic link in it.
	Dir  string
	Kind Kind

	files []*file
	// folders has every folder below Dir, parents first, and empty those with nothing in them.
	folders, empty []string
	// tagFolder is where the group gets a bag's tag files.
	tagFolder string
}

// file is a file in a source.
type file struct {
	path     string
	size     int64
	modified time.Time
	// digest and contentType are "" until the file has been read.
	digest, contentType string
}

// Scan lists a folder. It names everything in it that cannot be preserved. With plain, a bag
// or a folder with its own METS is taken for a folder like any other.
func Scan(ctx context.Context, dir string, plain bool) (*Source, error) {
	if info, err := os.Stat(dir); err != nil {
		return nil, fmt.Errorf("the source cannot be read: %w", err)
	} else if !info.IsDir() {
		return nil, fault.New(fault.Invalid, "%s is not a folder; put it in one, and ingest that", dir)
	}
	resolved, err := realPath(dir)
	if err != nil {
		return nil, err
	}
	s := &Source{Dir: resolved, Kind: Plain}
	refused := s.walk(ctx, "", nil)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if !plain && len(refused) == 0 {
		if s.Kind, err = s.recognise(); err != nil {
			return nil, err
		}
	}
	if s.Kind == Bag {
		s.tagFolder = bagit.TagFolderFor(s.payload)
	}
	if refused = append(refused, s.checkPaths()...); len(refused) > 0 {
		return nil, fault.New(fault.Invalid, "%s cannot be preserved as it is, and nothing was stored", dir).With(refused...)
	}
	return s, nil
}

func realPath(path string) (string, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(path)
}

func (s *Source) onDisk(path string) string { return filepath.Join(s.Dir, path) }

func (s *Source) walk(ctx context.Context, folder string, refused []fault.Item) []fault.Item {
	entries, err := os.ReadDir(s.onDisk(folder))
	if err != nil {
		return append(refused, unreadable(folder, err))
	}
	if len(entries) == 0 && folder != "" {
		s.empty = append(s.empty, folder)
	}
	for _, entry := range entries {
		path := names.Join(folder, entry.Name())
		invalid := names.CheckPath(path)
		switch {
		case ctx.Err() != nil:
			return refused
		case invalid != nil:
			refused = append(refused, fault.Item{Path: path, Message: invalid.Error()})
		case entry.IsDir():
			s.folders = append(s.folders, path)
			refused = s.walk(ctx, path, refused)
		case entry.Type()&fs.ModeSymlink != 0:
			refused = append(refused, fault.Item{Path: path, Message: "it is a symbolic link, which is never followed; replace it with what it points to, or remove it"})
		case !entry.Type().IsRegular():
			refused = append(refused, fault.Item{Path: path, Message: "it is a special file, such as a pipe, a socket or a device; remove it"})
		default:
			if info, err := entry.Info(); err != nil {
				refused = append(refused, unreadable(path, err))
			} else {
				s.files = append(s.files, &file{path: path, size: info.Size(), modified: info.ModTime()})
			}
		}
	}
	return refused
}

func unreadable(path string, err error) fault.Item {
	if failed, ok := errors.AsType[*fs.PathError](err); ok {
		err = failed.Err
	}
	return fault.Item{Path: path, Message: "it cannot be read: " + err.Error()}
}

func (s *Source) recognise() (Kind, error) {
	var top []string
	byName := map[string]*file{}
	for _, f := range s.files {
		if names.Parent(f.path) == "" {
			top, byName[f.path] = append(top, f.path), f
		}
	}
	if bagit.IsBag(top) {
		return Bag, nil
	}
	for _, name := range mets.Candidates(top) {
		content, err := s.open(byName[name])
		if err != nil {
			return "", err
		}
		head, err := io.ReadAll(io.LimitReader(content, mets.HeadSize))
		if err = errors.Join(err, content.Close()); err != nil {
			return "", err
		}
		if mets.Recognise(head) {
			return OwnMETS, nil
		}
	}
	return Plain, nil
}

// payload yields the paths of a bag's files below data/.
func (s *Source) payload(yield func(string) bool) {
	for _, f := range s.files {
		if path, ok := names.Rel(bagit.PayloadFolder, f.path); ok && !yield(path) {
			return
		}
	}
}

// checkPaths refuses the paths that pass a limit only once they are in their place in the group.
func (s *Source) checkPaths() (refused []fault.Item) {
	check := func(path string) {
		if placed := s.inGroup(path); placed != "" {
			if err := names.CheckPath(placed); err != nil {
				refused = append(refused, fault.Item{Path: path, Message: err.Error()})
			}
		}
	}
	for _, f := range s.files {
		check(f.path)
	}
	for _, folder := range s.empty {
		check(folder)
	}
	return refused
}

// inWorkspace returns where one of the source's paths goes in a deposit.
func (s *Source) inWorkspace(path string) string {
	if s.Kind == Plain {
		return names.Join(objectsFolder, path)
	}
	return path
}

// inGroup returns where it ends up in the Archival Group. A bag's data/ is the group's root, "".
func (s *Source) inGroup(path string) string {
	if s.Kind != Bag {
		return s.inWorkspace(path)
	}
	if payload, ok := names.Rel(bagit.PayloadFolder, path); ok {
		return payload
	}
	return names.Join(s.tagFolder, path)
}

// governs reports whether a path in the group is the source's to mirror. Beside a plain folder's
// objects/ lie the METS and the reports of tools. A bag's tag files stay until another bag replaces them.
func (s *Source) governs(path string) bool {
	switch s.Kind {
	case Plain:
		return names.Within(objectsFolder, path)
	case OwnMETS:
		return !names.Within(bagit.TagFolder, path)
	}
	return true
}

// CheckApart refuses a data directory that is inside the source, or holds it.
func (s *Source) CheckApart(dataDir string) error {
	if local.Within(s.Dir, dataDir) || local.Within(dataDir, s.Dir) {
		return fault.New(fault.Invalid, "the source %s and the data directory %s overlap; keep each outside the other", s.Dir, dataDir)
	}
	return nil
}
