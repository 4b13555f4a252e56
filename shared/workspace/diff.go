package workspace

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/muniment-archive/muniment/shared/bagit"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/imports"
	"github.com/muniment-archive/muniment/shared/mets"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

// Difference is what it takes to make a group match a workspace.
type Difference struct {
	// Job has only its lists.
	Job *imports.Job
	// Title is the METS's, or "".
	Title string
	// Infected names the files to be stored in which a scan found something.
	Infected []fault.Item
}

// differ works out the next version. Its maps are by path in the group.
type differ struct {
	*sources
	Difference
	base *ocfl.Tree
	tags string
	// files has every file of the next version, and folders every folder with the name that is given for it.
	files    map[string]bool
	folders  map[string]string
	problems []fault.Item
}

// Diff compares the workspace with a version of its group, which is nil for a new one. While
// digests are being computed it returns a fault.Pending.
func (s *Survey) Diff(ctx context.Context, base *ocfl.Tree) (*Difference, error) {
	d := &differ{Difference: Difference{Job: &imports.Job{}}, base: cmp.Or(base, &ocfl.Tree{}), tags: s.tagFolder(),
		sources: &sources{Survey: s}, files: map[string]bool{}, folders: map[string]string{}}
	err := d.checkEntries()
	if err != nil {
		return nil, err
	}
	if d.sources, err = s.readSources(ctx); err != nil {
		return nil, err
	}
	if err := d.readMETS(ctx, base); err != nil {
		return nil, err
	}
	// A bag's verdict comes first, and has to wait for its digests. Nothing else need.
	unlisted := d.checkListed()
	if unlisted != nil && d.bag == nil {
		return nil, unlisted
	}
	if err := s.require(ctx, d.wants()); err != nil {
		return nil, err
	}
	if err := cmp.Or(d.verifyBag(), unlisted); err != nil {
		return nil, err
	}
	for e := range s.Files() {
		d.compareFile(e)
	}
	d.keepAbsent()
	if err := refuse(fault.Invalid, "the deposit's files and their descriptions disagree:", d.problems); err != nil {
		return nil, err
	}
	d.compareFolders()
	for i := range d.base.Files {
		if f := &d.base.Files[i]; !d.files[f.Path] {
			d.Job.BinariesToDelete = append(d.Job.BinariesToDelete, preserved(f, f.Name))
		}
	}
	if d.doc != nil && d.doc.Title != mets.Untitled {
		d.Title = d.doc.Title
	}
	return &d.Difference, nil
}

// target returns the path in the group of a path in the workspace.
func (d *differ) target(path string) string {
	if inside, ok := d.Payload(path); ok {
		return inside
	}
	return names.Join(d.tags, path)
}

// checkEntries refuses what cannot be preserved.
func (d *differ) checkEntries() error {
	var problems []fault.Item
	for _, e := range d.index.Entries {
		if e.Kind == blob.KindSpecial {
			problems = append(problems, fault.Item{Path: e.Path, Message: "it is a symbolic link, a special file or a key that no path can express; remove it, or put a file in its place"})
		} else if !e.Origin.IsZero() && d.Root != "" {
			problems = append(problems, fault.Item{Path: e.Path, Message: "the deposit's manifest gives it an origin, but a bag must be in the workspace; upload it"})
		} else if err := names.CheckPath(d.target(e.Path)); err != nil {
			problems = append(problems, fault.Item{Path: e.Path, Message: err.Error()})
		}
	}
	for _, path := range d.index.Missing {
		problems = append(problems, fault.Item{Path: path, Message: "the deposit's manifest lists it, but neither the workspace nor the group has it; upload it"})
	}
	return refuse(fault.Invalid, "the workspace cannot be preserved as it is:", problems)
}

// needsEntry reports whether managed METS has to list a file.
func (s *Survey) needsEntry(e *Entry) bool {
	inside, ok := s.Payload(e.Path)
	return ok && e != s.METS && !names.Within(bagit.TagFolder, inside)
}

func (d *differ) checkListed() error {
	var problems []fault.Item
	for e := range d.Files() {
		if d.managed() && d.needsEntry(e) && d.listed[e.Path] == nil {
			problems = append(problems, fault.Item{Path: e.Path, Message: "it is not in the METS"})
		}
	}
	return refuse(fault.Unprocessable, "the workspace has files that its METS does not list; add them to it, or delete them:", problems)
}

// wants says what must be measured. A claim will do for a file that is sent, whose bytes are
// checked as they are stored. It will not do as proof that a file has not changed.
func (d *differ) wants() []want {
	wants := make([]want, 0, len(d.index.files))
	for e := range d.Files() {
		w := d.bagWant(e)
		digest, err := agree(e, d.claims(e))
		old, had := d.base.File(d.target(e.Path))
		same := had && old.SHA256 == digest
		w.Digest = w.Digest || err == nil && (digest == "" || same)
		w.Type = !same && d.claimedType(e) == ""
		wants = append(wants, w)
	}
	return wants
}

func (d *differ) refuseFile(path, message string) {
	d.problems = append(d.problems, fault.Item{Path: path, Message: message})
}

func (d *differ) compareFile(e *Entry) {
	path := d.target(e.Path)
	digest, err := d.digest(e)
	if err != nil {
		d.refuseFile(e.Path, err.Error())
		return
	}
	old, had := d.base.File(path)
	if had && old.SHA256 == digest {
		d.keep(old, d.name(e))
		return
	}
	if e.Kept != "" {
		d.refuseFile(e.Path, "the deposit's manifest lists it, but the group does not have it at that path; upload it")
		return
	}
	d.files[path] = true
	item := imports.Item{Path: path, Name: d.name(e), Origin: cmp.Or(e.Origin, d.URI(e.Path)), ContentType: d.contentType(e), Digest: digest, Size: e.Size}
	if had {
		item.Name = cmp.Or(item.Name, old.Name)
		d.Job.BinariesToPatch = append(d.Job.BinariesToPatch, item)
	} else {
		item.Name = cmp.Or(item.Name, names.Base(path))
		d.Job.BinariesToAdd = append(d.Job.BinariesToAdd, item)
	}
	if finding, ok := d.infection(e); ok {
		d.Infected = append(d.Infected, finding)
	}
}

// keep leaves a preserved file's bytes as they are. With no name it keeps that too.
func (d *differ) keep(old *ocfl.File, name string) {
	if d.files[old.Path] = true; name != "" && name != old.Name {
		d.Job.BinariesToRename = append(d.Job.BinariesToRename, preserved(old, name))
	}
}

func preserved(f *ocfl.File, name string) imports.Item {
	return imports.Item{Path: f.Path, Name: name, ContentType: f.ContentType, Digest: f.SHA256, Size: f.Size}
}

// keepAbsent keeps what the workspace lacks: unchanged files that the METS lists, and an earlier bag's tag files.
func (d *differ) keepAbsent() {
	for _, path := range slices.Sorted(maps.Keys(d.listed)) {
		listed := d.listed[path]
		switch old, had := d.base.File(listed.Path); {
		case d.File(path) != nil:
		case !had || d.Replace:
			d.refuseFile(path, "the METS lists it, but it is not in the workspace; upload it, or take it out of the METS")
		case listed.Digest != "" && listed.Digest != old.SHA256:
			d.refuseFile(path, "the METS has SHA-256 "+listed.Digest+", but the group has "+old.SHA256+", and it is not in the workspace; upload it")
		default:
			d.keep(old, listed.Name)
		}
	}
	if !d.Tagged {
		_, tags := d.base.Below(bagit.TagFolder)
		for i := range tags {
			d.files[tags[i].Path] = true
		}
	}
}

func (d *differ) compareFolders() {
	present := d.Survey.folders()
	origins := make(map[string]blob.URI, len(present))
	for path := range present {
		if path != d.Root {
			d.folders[d.target(path)], origins[d.target(path)] = "", d.URI(path)
			addParents(d.folders, d.target(path))
		}
	}
	for path := range d.files {
		addParents(d.folders, path)
	}
	if d.doc != nil {
		for _, folder := range d.doc.Folders {
			_, wanted := d.folders[folder.Path]
			if _, had := d.base.Folder(folder.Path); wanted || d.doc.Managed || had && !d.Replace {
				d.folders[folder.Path] = folder.Name
				addParents(d.folders, folder.Path)
			}
		}
	}
	for _, path := range slices.Sorted(maps.Keys(d.folders)) {
		item := imports.Item{Path: path, Name: d.folders[path], Origin: origins[path]}
		if old, had := d.base.Folder(path); !had {
			item.Name = cmp.Or(item.Name, names.Base(path))
			d.Job.ContainersToAdd = append(d.Job.ContainersToAdd, item)
		} else if item.Name != "" && item.Name != old.Name {
			d.Job.ContainersToRename = append(d.Job.ContainersToRename, item)
		}
	}
	for _, old := range d.base.Folders {
		if _, wanted := d.folders[old.Path]; !wanted {
			d.Job.ContainersToDelete = append(d.Job.ContainersToDelete, imports.Item{Path: old.Path, Name: old.Name})
		}
	}
}
