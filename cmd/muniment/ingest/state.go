package ingest

import (
	"maps"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/mets"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// state is the files and folders of one version of a group, by their paths in it.
type state struct {
	files   map[string]content
	folders map[string]bool
}

type content struct {
	digest string
	size   int64
}

func newState() state { return state{map[string]content{}, map[string]bool{}} }

// apply makes the changes that a job lists.
func (s state) apply(group string, job *model.ImportJob) (err error) {
	path := func(id string) string {
		full, bad := client.Path(id)
		if bad != nil {
			err = bad
		}
		below, _ := names.Rel(group, full)
		return below
	}
	for i := range job.BinariesToDelete {
		delete(s.files, path(job.BinariesToDelete[i].ID))
	}
	for i := range job.ContainersToDelete {
		delete(s.folders, path(job.ContainersToDelete[i].ID))
	}
	for _, binaries := range [][]model.Binary{job.BinariesToAdd, job.BinariesToPatch} {
		for i := range binaries {
			s.files[path(binaries[i].ID)] = content{strings.ToLower(binaries[i].Digest), binaries[i].Size}
		}
	}
	for i := range job.ContainersToAdd {
		s.addFolder(path(job.ContainersToAdd[i].ID))
	}
	return err
}

func (s state) addFolder(path string) {
	for ; path != "" && !s.folders[path]; path = names.Parent(path) {
		s.folders[path] = true
	}
}

func (s state) clone() state { return state{maps.Clone(s.files), maps.Clone(s.folders)} }

// groupState reads a whole Archival Group.
func groupState(path string, group *model.Container) (state, error) {
	all := model.ImportJob{BinariesToAdd: group.AllBinaries()}
	group.Walk(func(folder *model.Container) { all.ContainersToAdd = append(all.ContainersToAdd, folder.Containers...) })
	s := newState()
	return s, s.apply(path, &all)
}

// metsState reads what a METS file lists.
func metsState(document *mets.Document) state {
	s := newState()
	for i := range document.Files {
		s.files[document.Files[i].Path] = content{document.Files[i].Digest, document.Files[i].Size}
	}
	for i := range document.Folders {
		s.addFolder(document.Folders[i].Path)
	}
	return s
}

// state returns the source as its group should have it. A file that has not been read has no digest.
func (s *Source) state() state {
	wanted := newState()
	for _, f := range s.files {
		path := s.inGroup(f.path)
		wanted.files[path] = content{f.digest, f.size}
		wanted.addFolder(names.Parent(path))
	}
	for _, folder := range s.folders {
		wanted.addFolder(s.inGroup(folder))
	}
	wanted.addFolder(s.inWorkspace(""))
	return wanted
}

// difference says how one state falls short of another. Its lists are in order.
type difference struct {
	added, changed, removed      []string
	foldersAdded, foldersRemoved []string
}

// compare returns what would turn a state into the wanted one, among the paths that the source governs.
func (s *Source) compare(have, wanted state) (d difference) {
	for path, want := range wanted.files {
		if had, ok := have.files[path]; !ok {
			d.added = append(d.added, path)
		} else if want.digest == "" || had.digest != want.digest {
			d.changed = append(d.changed, path)
		}
	}
	for path := range have.files {
		if _, ok := wanted.files[path]; !ok && s.governs(path) {
			d.removed = append(d.removed, path)
		}
	}
	for path := range wanted.folders {
		if !have.folders[path] {
			d.foldersAdded = append(d.foldersAdded, path)
		}
	}
	for path := range have.folders {
		if !wanted.folders[path] && s.governs(path) {
			d.foldersRemoved = append(d.foldersRemoved, path)
		}
	}
	for _, list := range [][]string{d.added, d.changed, d.removed, d.foldersAdded, d.foldersRemoved} {
		slices.Sort(list)
	}
	return d
}

func (d difference) none() bool {
	return len(d.added)+len(d.changed)+len(d.removed)+len(d.foldersAdded)+len(d.foldersRemoved) == 0
}

// checkMirror refuses a job after which the group would not mirror the source. It ties the
// digests of the bytes that were read here to those that the server will check as it stores them.
func (s *Source) checkMirror(after state) error {
	d := s.compare(after, s.state())
	if s.Kind != Plain {
		// A source's own METS may describe an empty folder that the source lacks.
		d.foldersRemoved = nil
	}
	if d.none() {
		return nil
	}
	refusal := fault.New(fault.Unprocessable, "the new version would not mirror %s, so it was not made", s.Dir)
	note := func(paths []string, message string) {
		for _, path := range paths {
			refusal = refusal.With(fault.Item{Path: path, Message: message})
		}
	}
	note(slices.Concat(d.added, d.foldersAdded), "the server would leave it out; rename it")
	note(d.changed, "the server would keep other bytes than the source has")
	note(slices.Concat(d.removed, d.foldersRemoved), "it would be kept though the source lacks it; if the source's METS lists it, restore it or mend the METS")
	return refusal
}
