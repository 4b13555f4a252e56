package workspace

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/imports"
)

// Reach refuses an origin that lies outside the workspace.
func (w *Workspace) Reach(origin blob.URI) error {
	if path, ok := w.URI("").Rel(origin); !ok || path == "" {
		return fault.New(fault.Invalid, "%s is not inside the deposit's files, %s", origin, w.URI("").Folder())
	}
	return nil
}

// Complete fills in what a caller's own job leaves out, from what the workspace says, and names
// the infected files in it. An origin that is not there, or whose bytes are not the job's, is left
// for the import to report. While digests are being computed it returns a fault.Pending.
func (s *Survey) Complete(ctx context.Context, job *imports.Job) (infected []fault.Item, err error) {
	k, err := s.readSources(ctx)
	if err != nil {
		return nil, err
	}
	// The job says what to do, so a METS that makes no sense is just another file.
	if err := k.readMETS(ctx, nil); err != nil && fault.KindOf(err) == "" {
		return nil, err
	}
	source := func(item *imports.Item) *Entry {
		path, _ := s.URI("").Rel(item.Origin)
		return s.File(path)
	}
	wants := map[string]want{}
	if k.bag != nil {
		for e := range s.Files() {
			wants[e.Path] = k.bagWant(e)
		}
	}
	for _, item := range job.Files() {
		if e := source(item); e != nil {
			w := wants[e.Path]
			claimed, _ := agree(e, k.claims(e))
			// Only the bytes can say whether the job or the workspace is wrong.
			w.Path, w.Digest = e.Path, w.Digest || claimed != "" && item.Digest != "" && claimed != item.Digest
			wants[e.Path] = w
		}
	}
	if err := s.require(ctx, slices.Collect(maps.Values(wants))); err != nil {
		return nil, err
	}
	if err := k.verifyBag(); err != nil {
		return nil, err
	}
	var problems []fault.Item
	for _, item := range job.Files() {
		e := source(item)
		if e == nil {
			continue
		}
		digest, err := k.digest(e)
		if err != nil {
			problems = append(problems, fault.Item{Path: e.Path, Message: err.Error()})
		}
		item.Digest, item.Size, item.ContentType = cmp.Or(item.Digest, digest), cmp.Or(item.Size, e.Size), cmp.Or(item.ContentType, k.claimedType(e))
		if s.Root+"/"+item.Path == e.Path || item.Path == e.Path {
			item.Name = cmp.Or(item.Name, k.name(e))
		}
		if finding, ok := k.infection(e); ok {
			infected = append(infected, finding)
		}
	}
	return infected, refuse(fault.Invalid, "the deposit's files and their descriptions disagree:", problems)
}
