package workspace

import (
	"context"
	"errors"
	"io"
	"iter"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/bagit"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/cache"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/mets"
	"github.com/muniment-archive/muniment/shared/names"
)

const (
	// maxCandidates is the most XML files that are opened in search of the METS.
	maxCandidates = 50
	// maxShallow is the most entries that FindMETS lists in a folder before it turns to the cache.
	maxShallow = 2000
)

// Survey is a workspace at one moment. It is for one request or stage.
type Survey struct {
	*Workspace
	// Root is the folder that becomes the group's root: "data" in a bag, and otherwise "".
	Root string
	// Tagged says that the workspace has the tag files of a bag, which must then be valid.
	Tagged bool
	// METS is nil if there is none.
	METS *Entry

	index *index
	// patience is when a request stops reading files, and leaves the rest to the workflow.
	patience time.Time
}

// Fresh lists the workspace. Call Save afterwards, unless a method that saves has been called.
func (w *Workspace) Fresh(ctx context.Context) (*Survey, error) {
	return w.survey(ctx, func(*index) bool { return true })
}

// Cached returns the workspace as it was last listed, provided that that was after some time, which may be zero.
func (w *Workspace) Cached(ctx context.Context, since time.Time) (*Survey, error) {
	old := false
	s, err := w.survey(ctx, func(x *index) bool {
		old = !x.Listed.After(since)
		return old
	})
	if err == nil && old {
		s.index.dirty = true // Even if nothing has changed, the time must be saved.
	}
	return s, err
}

func (w *Workspace) survey(ctx context.Context, stale func(*index) bool) (*Survey, error) {
	patience := time.Now().Add(requestPatience)
	x, err := w.loadIndex(ctx)
	if err == nil && stale(x) {
		x, err = w.list(ctx, x)
	}
	if err != nil {
		return nil, err
	}
	s := &Survey{Workspace: w, index: x, patience: patience}
	s.findRoot()
	return s, s.findMETS(ctx)
}

// Save keeps the listing and what has been learned, if there is anything new.
func (s *Survey) Save(ctx context.Context) error { return s.saveIndex(ctx, s.index) }

// File returns the file at a path, or nil.
func (s *Survey) File(path string) *Entry { return s.index.files[path] }

// Files yields the files, with those that the manifest keeps from the group.
func (s *Survey) Files() iter.Seq[*Entry] {
	return func(yield func(*Entry) bool) {
		for _, e := range s.index.Entries {
			if e.Kind == blob.KindFile && !yield(e) {
				return
			}
		}
	}
}

// Payload returns a path as the METS and the group have it, or false for one outside a bag's payload.
func (s *Survey) Payload(path string) (string, bool) {
	inside, ok := names.Rel(s.Root, path)
	return inside, ok && inside != ""
}

// folders returns every folder in the workspace, with its time if it was listed.
func (s *Survey) folders() map[string]time.Time {
	folders := map[string]time.Time{}
	for _, e := range s.index.Entries {
		if e.Kind == blob.KindFolder {
			folders[e.Path] = e.Modified
		}
		if e.Kind != blob.KindSpecial && e.inWorkspace() {
			addParents(folders, e.Path)
		}
	}
	return folders
}

// addParents gives a set the folders above a path.
func addParents[T any](set map[string]T, path string) {
	var zero T
	for parent := names.Parent(path); parent != ""; parent = names.Parent(parent) {
		if _, ok := set[parent]; !ok {
			set[parent] = zero
		}
	}
}

func (s *Survey) findRoot() {
	for e := range s.Files() {
		s.Tagged = s.Tagged || !s.Flat && bagit.MarksBag(e.Path)
	}
	if s.Tagged || s.BagLayout {
		s.Root = bagit.PayloadFolder
	}
}

func (s *Survey) findMETS(ctx context.Context) error {
	var top []string
	for e := range s.Files() {
		if parent, name := names.Split(e.Path); parent == s.Root {
			top = append(top, name)
		}
	}
	name, err := s.pickMETS(ctx, top, func(name string) (blob.URI, string) {
		e := s.File(names.Join(s.Root, name))
		return s.Source(e), e.ETag
	})
	if name != "" {
		s.METS = s.File(names.Join(s.Root, name))
	}
	return err
}

// pickMETS returns the name of the first of a folder's files that is METS, or "".
func (w *Workspace) pickMETS(ctx context.Context, fileNames []string, locate func(name string) (uri blob.URI, version string)) (string, error) {
	candidates := mets.Candidates(fileNames)
	for _, name := range candidates[:min(len(candidates), maxCandidates)] {
		uri, version := locate(name)
		isMETS, err := cache.Get(ctx, w.Host.Cache, "is-mets "+version+" "+uri.String(), func() (bool, int64, error) {
			head, info, err := readHead(ctx, w.Host.Blobs, uri, mets.HeadSize)
			return mets.Recognise(head), int64(200 + len(info.URI.Key)), err
		})
		if err != nil && !errors.Is(err, blob.ErrNotFound) {
			return "", err
		}
		if isMETS {
			return name, nil
		}
	}
	return "", nil
}

func readHead(ctx context.Context, blobs blob.Store, uri blob.URI, size int64) ([]byte, blob.Info, error) {
	body, info, err := blobs.Open(ctx, uri, blob.Range{Length: size})
	if err != nil {
		return nil, info, err
	}
	defer body.Close()
	head, err := io.ReadAll(body)
	return head, info, err
}

// FindMETS returns the workspace's METS file as it is now, or nil, without listing the whole workspace.
func (w *Workspace) FindMETS(ctx context.Context) (*Entry, error) {
	s := &Survey{Workspace: w, index: &index{files: map[string]*Entry{}}}
	whole, err := s.listShallow(ctx, "")
	if s.findRoot(); err == nil && whole && s.Root != "" {
		whole, err = s.listShallow(ctx, s.Root)
	}
	if err != nil {
		return nil, err
	}
	if whole {
		err = s.findMETS(ctx)
		return s.METS, err
	}
	if s, err = w.Cached(ctx, time.Time{}); err != nil || s.METS == nil || s.METS.Kept != "" {
		return nil, err
	}
	info, err := w.Host.Blobs.Stat(ctx, w.URI(s.METS.Path))
	if errors.Is(err, blob.ErrNotFound) {
		return nil, nil
	}
	return entryOf(w.URI(""), info), err
}

func (s *Survey) listShallow(ctx context.Context, path string) (whole bool, err error) {
	count := 0
	for info, err := range s.Host.Blobs.List(ctx, s.URI(path), blob.ListOptions{Shallow: true}) {
		if errors.Is(err, blob.ErrNotRegular) {
			break // The diff names it.
		}
		if count++; err != nil || count > maxShallow {
			return false, err
		}
		s.index.put(entryOf(s.URI(""), info))
	}
	return true, nil
}

// CheckPath refuses a path that no file in a workspace should have.
func CheckPath(path string) error {
	return names.CheckPath(strings.TrimPrefix(path, bagit.PayloadFolder+"/"))
}

// refuse returns a fault that names the problems, or nil if there are none.
func refuse(kind fault.Kind, summary string, problems []fault.Item) error {
	if len(problems) == 0 {
		return nil
	}
	for i := range problems {
		problems[i].Path = strings.ToValidUTF8(problems[i].Path, "\uFFFD")
	}
	return fault.New(kind, "%s", summary).With(problems...)
}
