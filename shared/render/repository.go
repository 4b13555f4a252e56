package render

import (
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

// Node returns the root, a container or a group, without its members.
func (r *Renderer) Node(n *catalogue.Node) model.Container {
	kind := string(n.Kind)
	if n.Path == "" {
		kind = model.TypeRepositoryRoot
	}
	return container(r.Resource(r.ID(n.Path), kind, n.Created, n.Modified), n.Name)
}

// GroupView renders one version of a group and what is in it.
type GroupView struct {
	*Renderer
	group *catalogue.Group
	id    string
	// content and query go round a file's encoded path to make its content URL.
	content, query string
}

// Group returns the view of a group. If pinned, content URLs name the version instead of following the head.
func (r *Renderer) Group(g *catalogue.Group, pinned bool) *GroupView {
	v := &GroupView{Renderer: r, group: g, id: r.ID(g.Path), content: r.host.StorageURL + "/content/" + names.Encode(g.Path) + "/"}
	if pinned {
		v.query = "?version=" + ocfl.VersionName(g.Version.Number)
	}
	return v
}

// Lightweight returns the group without its members.
func (v *GroupView) Lightweight() model.Container {
	g := v.group
	c := container(v.Resource(v.id, model.TypeArchivalGroup, g.Created, g.Version.Stamp), g.Version.Name)
	c.Origin, c.Version, c.Versions = g.Object.String(), new(Version(g.Version)), Map(g.Versions, Version)
	return c
}

// Whole returns the group with everything in it, and its storage map.
func (v *GroupView) Whole(tree *ocfl.Tree) model.Container {
	folders, files := map[string][]*ocfl.Entry{}, map[string][]*ocfl.File{}
	for i := range tree.Folders {
		parent := names.Parent(tree.Folders[i].Path)
		folders[parent] = append(folders[parent], &tree.Folders[i])
	}
	for i := range tree.Files {
		parent := names.Parent(tree.Files[i].Path)
		files[parent] = append(files[parent], &tree.Files[i])
	}
	var fill func(c model.Container, path string) model.Container
	fill = func(c model.Container, path string) model.Container {
		c.Containers = Map(folders[path], func(folder *ocfl.Entry) model.Container { return fill(v.Folder(folder), folder.Path) })
		c.Binaries = Map(files[path], v.File)
		return c
	}
	whole := fill(v.Lightweight(), "")
	whole.StorageMap = v.StorageMap(tree)
	return whole
}

// Folder returns a folder without its members.
func (v *GroupView) Folder(folder *ocfl.Entry) model.Container {
	c := container(v.Resource(v.id+"/"+names.Encode(folder.Path), model.TypeContainer, folder.Created, folder.Modified), folder.Name)
	c.PartOf = v.id
	return c
}

// FolderWithMembers returns a folder with what is directly in it.
func (v *GroupView) FolderWithMembers(tree *ocfl.Tree, folder *ocfl.Entry) model.Container {
	c := v.Folder(folder)
	folders, files := tree.Below(folder.Path)
	for i := range folders {
		if names.Parent(folders[i].Path) == folder.Path {
			c.Containers = append(c.Containers, v.Folder(&folders[i]))
		}
	}
	for i := range files {
		if names.Parent(files[i].Path) == folder.Path {
			c.Binaries = append(c.Binaries, v.File(&files[i]))
		}
	}
	return c
}

// File returns a preserved file.
func (v *GroupView) File(file *ocfl.File) model.Binary {
	path := names.Encode(file.Path)
	return model.Binary{
		Resource: v.Resource(v.id+"/"+path, model.TypeBinary, file.Created, file.Modified),
		Name:     file.Name, Origin: v.group.Origin(file).String(), PartOf: v.id,
		ContentType: file.ContentType, Size: file.Size, Digest: file.SHA256, Content: v.content + path + v.query,
	}
}

// StorageMap returns where the version's files are.
func (v *GroupView) StorageMap(tree *ocfl.Tree) *model.StorageMap {
	g := v.group
	m := &model.StorageMap{
		Version: Version(g.Version), HeadVersion: Version(g.Versions[len(g.Versions)-1]), AllVersions: Map(g.Versions, Version),
		StorageType: "file", Root: v.host.Root.Path(), ObjectPath: g.ObjectPath, ArchivalGroup: ocfl.ObjectID(g.Path),
		Files: make(map[string]model.StoredFile, len(tree.Files)), Hashes: make(map[string]string, len(tree.Files)),
	}
	if g.Object.Scheme == blob.SchemeS3 {
		m.StorageType, m.Root, m.ObjectPath = "S3", g.Object.Bucket, g.Object.Key
	}
	for i := range tree.Files {
		file := &tree.Files[i]
		m.Files[file.Path] = model.StoredFile{Hash: file.SHA256, FullPath: file.ContentPath}
		m.Hashes[file.SHA256] = file.ContentPath
	}
	return m
}

// History returns the group's versions, with what each changed.
func (v *GroupView) History() model.History {
	return model.History{ArchivalGroup: v.id, Versions: Map(v.group.Versions, func(version catalogue.Version) model.VersionSummary {
		return model.VersionSummary{
			Version: Version(version), CreatedBy: model.Value(v.Agent(version.Agent)), Files: version.Files, Bytes: version.Bytes,
			Added: version.Added, Changed: version.Changed, Removed: version.Removed, Renamed: version.Renamed,
		}
	})}
}

// Changes returns how the version differs from another, which is nil for nothing.
func (v *GroupView) Changes(from *catalogue.Group, d ocfl.Difference) model.Changes {
	changes := model.Changes{
		ArchivalGroup: v.id, To: Version(v.group.Version),
		Added: List(d.Added), Changed: List(d.Changed), Removed: List(d.Removed), Renamed: List(d.Renamed),
		FoldersAdded: List(d.FoldersAdded), FoldersRemoved: List(d.FoldersRemoved),
	}
	if from != nil {
		changes.From = new(Version(from.Version))
	}
	return changes
}
