package imports

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

// CheckIntent refuses a job that was written for another state of the group. Head is nil for a new group.
func (j *Job) CheckIntent(head *catalogue.Group) error {
	switch {
	case head == nil && (j.IsUpdate || j.SourceVersion != ""):
		return fault.New(fault.Conflict, "the job is an update, but %q does not exist; set isUpdate to false, with no sourceVersion, to make it", j.Group)
	case head == nil && j.Name == "":
		return fault.New(fault.Invalid, "a new Archival Group needs a name; set archivalGroupName")
	case head == nil:
		return nil
	case !j.IsUpdate:
		return fault.New(fault.Conflict, "%q already exists; set isUpdate to true to make its next version", j.Group)
	}
	source, err := head.At(j.SourceVersion)
	if fault.Is(err, fault.Invalid) {
		return err
	}
	if err != nil || source.Version.Number != head.Head {
		return fault.New(fault.Conflict, "the job was made for %s of %q, but its latest version is v%d; make the job again", j.SourceVersion, j.Group, head.Head)
	}
	return nil
}

// Ops works out what a job does to a version, which is nil for a new group. Every file in the job
// must have its digest, size and content type. Changes that change nothing are left out, and
// folders that the job forgot are made. It names every item that cannot be carried out.
func (j *Job) Ops(base *ocfl.Tree) ([]engine.Op, []fault.Item) {
	if base == nil {
		base = &ocfl.Tree{}
	}
	p := planner{base: base, files: map[string]engine.Op{}, folders: map[string]engine.Op{}}
	for _, item := range j.BinariesToDelete {
		p.delete(p.files, item, engine.DeleteFile, p.hadFile(item.Path), "binariesToDelete")
	}
	for _, item := range j.ContainersToDelete {
		p.delete(p.folders, item, engine.DeleteFolder, p.hadFolder(item.Path), "containersToDelete")
	}
	for _, item := range j.ContainersToAdd {
		p.addFolder(item)
	}
	for _, item := range j.BinariesToPatch {
		if !p.hasFile(item.Path) {
			p.refuse(item.Path, "it is in binariesToPatch, but the group has no such file, or the job deletes it")
		} else {
			p.putFile(item)
		}
	}
	for _, item := range j.BinariesToAdd {
		if p.hasFile(item.Path) {
			p.refuse(item.Path, "it is in binariesToAdd, but the group already has it; put it in binariesToPatch")
		} else {
			p.putFile(item)
		}
	}
	for _, item := range j.ContainersToRename {
		p.rename(p.folders, item, engine.RenameFolder, p.hasFolder(item.Path), "containersToRename")
	}
	for _, item := range j.BinariesToRename {
		p.rename(p.files, item, engine.RenameFile, p.hasFile(item.Path), "binariesToRename")
	}
	p.checkShape()
	return p.ops(), p.problems
}

// planner holds at most one op for each path as a file, and one for it as a folder.
type planner struct {
	base           *ocfl.Tree
	files, folders map[string]engine.Op
	problems       []fault.Item
}

func (p *planner) refuse(path, format string, args ...any) {
	p.problems = append(p.problems, fault.Item{Path: path, Message: fmt.Sprintf(format, args...)})
}

func (p *planner) hadFile(path string) bool {
	_, ok := p.base.File(path)
	return ok
}

func (p *planner) hadFolder(path string) bool {
	_, ok := p.base.Folder(path)
	return ok
}

func (p *planner) hasFile(path string) bool {
	if op, ok := p.files[path]; ok {
		return op.Kind != engine.DeleteFile
	}
	return p.hadFile(path)
}

func (p *planner) hasFolder(path string) bool {
	if op, ok := p.folders[path]; ok {
		return op.Kind != engine.DeleteFolder
	}
	return path == "" || p.hadFolder(path)
}

func (p *planner) delete(ops map[string]engine.Op, item Item, kind engine.OpKind, had bool, list string) {
	if !had {
		p.refuse(item.Path, "it is in %s, but the group has no such thing", list)
		return
	}
	ops[item.Path] = engine.Op{Kind: kind, Path: item.Path}
}

func (p *planner) addFolder(item Item) {
	op := engine.Op{Kind: engine.MakeFolder, Path: item.Path, Name: cmp.Or(item.Name, names.Base(item.Path))}
	if old, ok := p.base.Folder(item.Path); ok {
		op.Kind, op.Name = engine.RenameFolder, cmp.Or(item.Name, old.Name)
	}
	p.folders[item.Path] = op
}

func (p *planner) putFile(item Item) {
	op := engine.Op{
		Kind: engine.AddFile, Path: item.Path, Name: cmp.Or(item.Name, names.Base(item.Path)),
		ContentType: item.ContentType, Sum: blob.Sum{SHA256: item.Digest, Size: item.Size}, Origin: item.Origin,
	}
	if old, ok := p.base.File(item.Path); ok {
		op.Kind, op.Name = engine.PatchFile, cmp.Or(item.Name, old.Name)
	}
	p.files[item.Path] = op
}

func (p *planner) rename(ops map[string]engine.Op, item Item, kind engine.OpKind, has bool, list string) {
	if !has {
		p.refuse(item.Path, "it is in %s, but the group has no such thing, or the job deletes it", list)
		return
	}
	op, ok := ops[item.Path]
	if !ok {
		op = engine.Op{Kind: kind, Path: item.Path}
	}
	op.Name = item.Name
	ops[item.Path] = op
}

// checkShape makes missing folders, and makes sure that the result is a tree.
func (p *planner) checkShape() {
	made := p.made()
	for _, path := range made {
		for parent := names.Parent(path); !p.hasFolder(parent) && !p.hadFolder(parent); parent = names.Parent(parent) {
			p.addFolder(Item{Path: parent})
			made = append(made, parent)
		}
	}
	orphan := func(path string) {
		if parent := names.Parent(path); !p.hasFolder(parent) {
			p.refuse(parent, "it is in containersToDelete, but would still hold %q", path)
		}
	}
	for i := range p.base.Files {
		if path := p.base.Files[i].Path; p.hasFile(path) {
			orphan(path)
		}
	}
	for _, folder := range p.base.Folders {
		if p.hasFolder(folder.Path) {
			orphan(folder.Path)
		}
	}
	for _, path := range made {
		orphan(path)
		if p.hasFile(path) && p.hasFolder(path) {
			p.refuse(path, "it would be both a file and a folder")
		}
	}
}

// made returns the paths of the new files and folders.
func (p *planner) made() (paths []string) {
	for _, ops := range []map[string]engine.Op{p.files, p.folders} {
		for path, op := range ops {
			if op.Kind == engine.AddFile || op.Kind == engine.MakeFolder {
				paths = append(paths, path)
			}
		}
	}
	return paths
}

var opOrder = []engine.OpKind{engine.DeleteFile, engine.DeleteFolder, engine.MakeFolder, engine.AddFile, engine.PatchFile, engine.RenameFolder, engine.RenameFile}

// ops returns the ops that change something, in the order that engines expect.
func (p *planner) ops() []engine.Op {
	byKind := map[engine.OpKind][]engine.Op{}
	for _, op := range p.folders {
		if old, ok := p.base.Folder(op.Path); !ok || op.Kind == engine.DeleteFolder || op.Name != old.Name {
			byKind[op.Kind] = append(byKind[op.Kind], op)
		}
	}
	for _, op := range p.files {
		old, had := p.base.File(op.Path)
		if op.Kind == engine.PatchFile && op.Sum == old.Sum && op.ContentType == old.ContentType {
			op = engine.Op{Kind: engine.RenameFile, Path: op.Path, Name: op.Name}
		}
		if !had || op.Kind != engine.RenameFile || op.Name != old.Name {
			byKind[op.Kind] = append(byKind[op.Kind], op)
		}
	}
	ops := make([]engine.Op, 0, len(p.files)+len(p.folders))
	for _, kind := range opOrder {
		slices.SortFunc(byKind[kind], func(a, b engine.Op) int { return strings.Compare(a.Path, b.Path) })
		if kind == engine.DeleteFolder {
			slices.Reverse(byKind[kind])
		}
		ops = append(ops, byKind[kind]...)
	}
	return ops
}
