package workspace

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/mets"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// view shows a workspace. Whatever cannot be read becomes a warning.
type view struct {
	*sources
	present map[string]time.Time
	// listedFolders are the METS's, by workspace path, with its root.
	listedFolders map[string]*mets.Folder
	warnings      []fault.Item
}

func (s *Survey) view(ctx context.Context) (*view, error) {
	k, err := s.readSources(ctx)
	v := &view{sources: k, present: s.folders(), listedFolders: map[string]*mets.Folder{}, warnings: k.reports.Warnings}
	if err := v.warn("", err); err != nil {
		return nil, err
	}
	if k.bag != nil {
		v.warnings = slices.Concat(v.warnings, k.bag.Verify(nil, nil).Warnings)
	}
	if s.METS != nil {
		if err := v.warn(s.METS.Path, k.readMETS(ctx, nil)); err != nil {
			return nil, err
		}
	} else if e := s.File(names.Join(s.Root, mets.FileName)); e != nil {
		v.warnings = append(v.warnings, fault.Item{Path: e.Path, Message: "it is empty or is not METS, so it describes nothing, and is taken for an ordinary file"})
	}
	if doc := k.doc; doc != nil {
		v.warnings = slices.Concat(v.warnings, doc.Unfollowed, doc.Warnings)
		v.listedFolders[s.Root] = &mets.Folder{Name: doc.Title, Access: doc.Access, Effective: doc.Access}
		for i := range doc.Folders {
			v.listedFolders[names.Join(s.Root, doc.Folders[i].Path)] = &doc.Folders[i]
		}
	}
	for _, e := range s.index.Entries {
		if e.Kind == blob.KindSpecial {
			v.warnings = append(v.warnings, fault.Item{Path: e.Path, Message: "it is a symbolic link, a special file or a key that no path can express, and cannot be preserved"})
		}
	}
	v.present[""] = s.index.Listed
	return v, s.Save(ctx)
}

// warn turns a fault into a warning, and returns any other error.
func (v *view) warn(path string, err error) error {
	if fault.KindOf(err) == "" {
		return err
	}
	v.warnings = append(v.warnings, fault.Item{Path: path, Message: err.Error()})
	return nil
}

// byParent groups paths by their folders, in order. The root is in none.
func byParent(paths []string) map[string][]string {
	slices.Sort(paths)
	members := map[string][]string{}
	for _, path := range slices.Compact(paths) {
		if path != "" {
			members[names.Parent(path)] = append(members[names.Parent(path)], path)
		}
	}
	return members
}

// presentFiles returns the paths of the files that are really in the workspace.
func (v *view) presentFiles() (paths []string) {
	for e := range v.Files() {
		if e.inWorkspace() {
			paths = append(paths, e.Path)
		}
	}
	return paths
}

// Filesystem returns the workspace as a tree, with what the METS, the bag and the tools say of each file.
func (s *Survey) Filesystem(ctx context.Context) (model.WorkingDirectory, error) {
	v, err := s.view(ctx)
	if err != nil {
		return model.WorkingDirectory{}, err
	}
	files, folders := byParent(v.presentFiles()), byParent(slices.Collect(maps.Keys(v.present)))
	var fill func(path string) model.WorkingDirectory
	fill = func(path string) model.WorkingDirectory {
		directory := v.directory(path)
		directory.Files = slices.Grow(directory.Files, len(files[path]))
		for _, file := range files[path] {
			directory.Files = append(directory.Files, v.file(s.File(file)))
		}
		for _, folder := range folders[path] {
			directory.Directories = append(directory.Directories, fill(folder))
		}
		return directory
	}
	root := fill("")
	root.Warnings = problems(v.warnings)
	return root, nil
}

// Combined returns the workspace beside its METS.
func (s *Survey) Combined(ctx context.Context) (model.CombinedDirectory, error) {
	v, err := s.view(ctx)
	if err != nil {
		return model.CombinedDirectory{}, err
	}
	all := maps.Clone(v.present)
	for path := range v.listedFolders {
		all[path] = time.Time{}
	}
	files := byParent(slices.AppendSeq(v.presentFiles(), maps.Keys(v.listed)))
	folders := byParent(slices.Collect(maps.Keys(all)))
	var fill func(path string) model.CombinedDirectory
	fill = func(path string) model.CombinedDirectory {
		c := model.CombinedDirectory{LocalPath: path, Files: make([]model.CombinedFile, 0, len(files[path])), Directories: []model.CombinedDirectory{}}
		_, present := v.present[path]
		if present {
			c.DirectoryInDeposit = new(v.directory(path))
		}
		if v.listedFolders[path] != nil {
			c.DirectoryInMETS = new(v.directory(path))
			c.DirectoryInMETS.Modified = nil
		}
		c.Whereabouts = whereabouts(present, c.DirectoryInMETS != nil, !names.Within(s.Root, path))
		for _, file := range files[path] {
			c.Files = append(c.Files, v.combinedFile(file))
		}
		for _, folder := range folders[path] {
			c.Directories = append(c.Directories, fill(folder))
		}
		return c
	}
	root := fill("")
	root.IsBag, root.Warnings = s.Root != "", problems(v.warnings)
	if v.doc != nil {
		root.METS = &model.METSSummary{LocalPath: s.METS.Path, ETag: *QuotedETag(s.METS), Managed: v.doc.Managed, Title: v.doc.Title}
	}
	return root, nil
}

func (v *view) combinedFile(path string) model.CombinedFile {
	c := model.CombinedFile{LocalPath: path, Mismatches: []string{}}
	e, listed := v.File(path), v.listed[path]
	present := e != nil && e.inWorkspace()
	if present {
		c.FileInDeposit = new(v.file(e))
		if _, err := v.digest(e); err != nil {
			c.Mismatches = append(c.Mismatches, err.Error())
		}
		if bagged := v.bagDigest(e); bagged != "" && e.SHA256 != "" && bagged != e.SHA256 {
			c.Mismatches = append(c.Mismatches, "the bag's manifest has SHA-256 "+bagged+", but the file itself has "+e.SHA256)
		}
	}
	if listed != nil {
		c.FileInMETS = new(v.listedFile(path, listed))
	}
	c.Whereabouts = whereabouts(present, listed != nil, present && !v.needsEntry(e))
	return c
}

func whereabouts(present, listed, extra bool) string {
	switch {
	case present && listed:
		return model.WhereBoth
	case listed:
		return model.WhereMETS
	case extra:
		return model.WhereExtra
	}
	return model.WhereDeposit
}

// item returns what is known of something that the METS does not list, which still inherits from the folders above it.
func (v *view) item(kind, path string, modified time.Time) model.WorkingItem {
	item := model.WorkingItem{Type: kind, LocalPath: path, Name: names.Base(path), Modified: model.At(modified), Metadata: []model.Metadata{}}
	var inherited mets.Access
	for at := path; at != ""; {
		if at = names.Parent(at); v.listedFolders[at] != nil {
			inherited = v.listedFolders[at].Effective
			break
		}
	}
	setAccess(&item, mets.Access{}, inherited)
	return item
}

func setAccess(item *model.WorkingItem, own, effective mets.Access) {
	item.AccessRestrictions, item.RightsStatement = append([]string{}, own.Conditions...), model.Text(own.Rights)
	item.EffectiveAccessRestrictions, item.EffectiveRightsStatement = append([]string{}, effective.Conditions...), model.Text(effective.Rights)
}

func extensions(href, divID, admID string) *model.METSExtensions {
	return &model.METSExtensions{Href: model.Text(href), DivID: model.Text(divID), PhysDivID: model.Text(divID), AdmID: model.Text(admID)}
}

func (v *view) directory(path string) model.WorkingDirectory {
	directory := model.WorkingDirectory{
		WorkingItem: v.item(model.TypeWorkingDirectory, path, v.present[path]),
		Files:       []model.WorkingFile{}, Directories: []model.WorkingDirectory{},
	}
	if listed := v.listedFolders[path]; listed != nil {
		setAccess(&directory.WorkingItem, listed.Access, listed.Effective)
		if path != v.Root {
			directory.Name, directory.METSExtensions = cmp.Or(listed.Name, directory.Name), extensions("", listed.DivID, listed.AdmID)
		}
	}
	return directory
}
