package ocfl

// Difference lists the paths that differ between two versions.
type Difference struct {
	// Changed files have other bytes or another content type. Renamed files and folders have only another name.
	Added, Changed, Removed, Renamed []string
	FoldersAdded, FoldersRemoved     []string
}

// Compare returns what it takes to get from one version to another. The first may be nil.
func Compare(from, to *Tree) Difference {
	var d Difference
	for i := range to.Files {
		file := &to.Files[i]
		switch old, ok := from.File(file.Path); {
		case !ok:
			d.Added = append(d.Added, file.Path)
		case old.Sum != file.Sum || old.ContentType != file.ContentType:
			d.Changed = append(d.Changed, file.Path)
		case old.Name != file.Name:
			d.Renamed = append(d.Renamed, file.Path)
		}
	}
	for _, folder := range to.Folders {
		if old, ok := from.Folder(folder.Path); !ok {
			d.FoldersAdded = append(d.FoldersAdded, folder.Path)
		} else if old.Name != folder.Name {
			d.Renamed = append(d.Renamed, folder.Path)
		}
	}
	if from == nil {
		return d
	}
	for i := range from.Files {
		if _, ok := to.File(from.Files[i].Path); !ok {
			d.Removed = append(d.Removed, from.Files[i].Path)
		}
	}
	for _, folder := range from.Folders {
		if _, ok := to.Folder(folder.Path); !ok {
			d.FoldersRemoved = append(d.FoldersRemoved, folder.Path)
		}
	}
	return d
}
