package workspace

import (
	"context"

	"github.com/muniment-archive/muniment/shared/bagit"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/content"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/mets"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

// Furniture says what a new workspace starts with.
type Furniture struct {
	// Managed asks for objects/, metadata/ and a managed METS, which gets the Title.
	Managed bool
	Title   string
	// Group and its Tree are set for a deposit that goes on from an existing group.
	Group *catalogue.Group
	Tree  *ocfl.Tree
}

// Furnish makes a new workspace, and returns its METS file or nil. An existing group's own METS
// is copied. If it has none, a new one lists its files, so that a diff does not delete them.
func (w *Workspace) Furnish(ctx context.Context, f Furniture) (*Entry, error) {
	s := &Survey{Workspace: w, index: &index{files: map[string]*Entry{}}}
	s.findRoot()
	own, err := w.groupMETS(ctx, f)
	if err != nil {
		return nil, err
	}
	folders := []string{""}
	for _, name := range []string{"objects", "metadata"} {
		if _, had := f.Tree.Folder(name); f.Managed && (own == nil || had) {
			folders = append(folders, names.Join(s.Root, name))
		}
	}
	var data []byte
	if own == nil && f.Managed {
		if data, err = newMETS(f); err != nil {
			return nil, err
		}
	}
	if err := s.makeFolders(ctx, folders[min(1, len(folders)-1):]); err != nil {
		return nil, err
	}
	switch {
	case own != nil:
		return s.copyMETS(ctx, f.Group, own)
	case f.Managed:
		path := names.Join(s.Root, mets.FileName)
		err := s.Write(ctx, path, data, blob.PutOptions{ContentType: metsType})
		return s.File(path), err
	}
	return nil, nil
}

func (w *Workspace) groupMETS(ctx context.Context, f Furniture) (*ocfl.File, error) {
	if f.Tree == nil {
		return nil, nil
	}
	var top []string
	for i := range f.Tree.Files {
		if path := f.Tree.Files[i].Path; names.Parent(path) == "" {
			top = append(top, path)
		}
	}
	// A METS file that is lost or damaged must not pass for none.
	if file, ok := f.Tree.File(mets.FileName); ok {
		if _, err := w.Host.Blobs.Stat(ctx, f.Group.Origin(file)); err != nil {
			return nil, damaged(file, err)
		}
	}
	name, err := w.pickMETS(ctx, top, func(name string) (blob.URI, string) {
		file, _ := f.Tree.File(name)
		return f.Group.Origin(file), file.SHA256
	})
	if name == "" {
		return nil, err
	}
	file, _ := f.Tree.File(name)
	return file, nil
}

func (s *Survey) copyMETS(ctx context.Context, group *catalogue.Group, file *ocfl.File) (*Entry, error) {
	path := names.Join(s.Root, file.Path)
	if err := s.Touch(ctx, file.SHA256, path); err != nil {
		return nil, err
	}
	if _, err := s.Host.Blobs.Copy(ctx, s.URI(path), group.Origin(file), file.Sum, blob.CopyOptions{ContentType: metsType}); err != nil {
		return nil, damaged(file, err)
	}
	info, err := s.Host.Blobs.Stat(ctx, s.URI(path))
	return entryOf(s.URI(""), info), err
}

func damaged(file *ocfl.File, err error) error {
	if message, ok := content.Damage(err); ok {
		return fault.New(fault.Damaged, "%s: %s", file.Path, message)
	}
	return err
}

func newMETS(f Furniture) ([]byte, error) {
	editor, err := mets.New(f.Title, host.Now())
	if err != nil {
		return nil, err
	}
	if f.Tree != nil {
		if _, taken := f.Tree.File(mets.FileName); taken {
			return nil, fault.New(fault.Conflict, "%q has a %s that is not METS; use the None template, or set replace", f.Group.Path, mets.FileName)
		}
		var files []mets.File
		var folders []mets.Folder
		for i := range f.Tree.Files {
			if file := &f.Tree.Files[i]; !names.Within(bagit.TagFolder, file.Path) {
				files = append(files, mets.File{Path: file.Path, Name: file.Name, ContentType: file.ContentType, Digest: file.SHA256, Size: file.Size})
			}
		}
		for _, folder := range f.Tree.Folders {
			if !names.Within(bagit.TagFolder, folder.Path) {
				folders = append(folders, mets.Folder{Path: folder.Path, Name: folder.Name})
			}
		}
		if _, err := editor.Put(files, folders); err != nil {
			return nil, err
		}
	}
	return editor.Bytes()
}

// LooksLikeBag reports whether an export of a version would have a bag's tag files in its root.
func LooksLikeBag(tree *ocfl.Tree) bool {
	for i := range tree.Files {
		if bagit.MarksBag(tree.Files[i].Path) {
			return true
		}
	}
	return false
}
