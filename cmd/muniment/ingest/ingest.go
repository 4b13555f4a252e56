// Package ingest makes the next version of an Archival Group mirror a folder, through the
// Preservation API, sending only what has changed.
package ingest

import (
	"context"
	"errors"
	"fmt"
	"net/http"

	"github.com/muniment-archive/muniment/cmd/muniment/progress"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/mets"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// Options say where a source goes, and by what way.
type Options struct {
	Client *client.Client
	// Path is the group's in the repository. Name, if set, is its name.
	Path, Name    string
	AllowInfected bool
	// DryRun only compares the source with the group.
	DryRun bool
	// DiscardDeposit is the id of an active deposit for the group that the user has chosen to delete.
	DiscardDeposit string

	// ClientID is whose credentials the client has, if that is known.
	ClientID string
	// Working is the folder of the server's working bucket, if that is on this machine. Files
	// are then copied there, and otherwise uploaded.
	Working string
	// Alone says that the server is this process's own, so no other ingest can be running on it,
	// and that its allow-list has the source.
	Alone bool

	Meter *progress.Meter
	// Note tells the user of something that is not the result.
	Note func(format string, args ...any)
}

// Result says what an ingest did. The counts are of the source's files, and leave out managed METS.
type Result struct {
	Path string `json:"path"`
	Kind Kind   `json:"kind"`
	// Version is the one that mirrors the source, and NewVersion says whether this run made it.
	// After a dry run, Version is the present head, if there is one.
	Version    string `json:"version"`
	NewVersion bool   `json:"newVersion"`
	// Differs says that the source was not as the group had it.
	Differs bool  `json:"differs"`
	Files   int   `json:"files"`
	Bytes   int64 `json:"bytes"`
	Added   int   `json:"added"`
	Changed int   `json:"changed"`
	Removed int   `json:"removed"`
	// SentFiles and SentBytes measure what went to the deposit.
	SentFiles int   `json:"sentFiles"`
	SentBytes int64 `json:"sentBytes"`
}

// run is one ingest.
type run struct {
	Options
	source *Source
	result Result

	// head is the group as it was, and is empty for a new one.
	head state
	// described is what the group's managed METS lists, or nil if the deposit starts afresh.
	described *state
	deposit   *model.Deposit
	// submitted says that an import job may be running on the deposit.
	submitted bool
}

// Run preserves a source. If it fails, the group is as it was or has the whole new version, and
// it can be run again.
func Run(ctx context.Context, source *Source, options Options) (Result, error) {
	r := &run{Options: options, source: source, head: newState()}
	r.result = Result{Path: r.Path, Kind: source.Kind, Files: len(source.files), Bytes: totalSize(source.files)}
	err := r.run(ctx)
	return r.result, err
}

func (r *run) run(ctx context.Context) error {
	if !r.DryRun {
		// An interrupted run's import may yet make a version, so this comes before the group is read.
		if err := r.clearLeftovers(ctx); err != nil {
			return err
		}
	}
	if err := r.compare(ctx); err != nil || !r.result.Differs || r.DryRun {
		return err
	}
	if err := r.Client.EnsureContainer(ctx, names.Parent(r.Path)); err != nil {
		return fmt.Errorf("making the containers above %s: %w", r.Path, err)
	}
	release, err := r.openDeposit(ctx)
	if err != nil {
		return err
	}
	defer release()
	if err := r.fill(ctx); err != nil {
		return err
	}
	return r.execute(ctx)
}

// compare reads the group, and as much of the source as it takes to tell what has changed.
func (r *run) compare(ctx context.Context) error {
	renamed, err := r.readHead(ctx)
	if err != nil {
		return err
	}
	var sameSize []*file
	for _, f := range r.source.files {
		if had, ok := r.head.files[r.source.inGroup(f.path)]; ok && had.size == f.size {
			sameSize = append(sameSize, f)
		}
	}
	if err := r.source.hash(ctx, "Comparing", sameSize, r.Meter); err != nil {
		return err
	}
	wanted := r.source.state()
	d := r.source.compare(r.head, wanted)
	r.result.Added, r.result.Changed, r.result.Removed = len(d.added), len(d.changed), len(d.removed)
	r.result.Differs = !d.none() || renamed || r.result.Version == ""
	if r.source.Kind == Plain && !r.result.Differs {
		r.result.Differs = r.described == nil || !r.source.compare(*r.described, wanted).none()
	}
	return nil
}

func (r *run) readHead(ctx context.Context) (renamed bool, err error) {
	r.Meter.Begin("Reading the repository", 0)
	switch kind, err := r.Client.Type(ctx, r.Path); {
	case client.Status(err) == http.StatusGone:
		return false, fault.New(fault.Gone, "%s was deleted, and its tombstone keeps the path from being used; choose another", r.Path)
	case err != nil || kind == "":
		return false, err
	case kind != model.TypeArchivalGroup:
		return false, fault.New(fault.Conflict, "%s is a %s, not an Archival Group; choose another path, such as one inside a container", r.Path, kind)
	}
	group, err := r.Client.Group(ctx, r.Path, "")
	if err != nil {
		return false, err
	}
	r.result.Version = group.Version.OCFLVersion
	if r.head, err = groupState(r.Path, group); err == nil && r.source.Kind == Plain {
		err = r.readMETS(ctx)
	}
	return r.Name != "" && r.Name != group.Name, err
}

// readMETS finds out whether the group has managed METS to carry on with.
func (r *run) readMETS(ctx context.Context) error {
	body, err := r.Client.OpenMETS(ctx, r.Path, r.result.Version)
	if client.Status(err) == http.StatusNotFound {
		return nil
	} else if err != nil {
		return err
	}
	defer body.Close()
	document, err := mets.ReadAgainst(body, func(path string) bool {
		_, isFile := r.head.files[path]
		return isFile || r.head.folders[path]
	})
	if err != nil {
		return fmt.Errorf("reading the METS of %s: %w", r.Path, err)
	}
	if document.Managed {
		r.described = new(metsState(document))
	}
	return nil
}

// execute has the server work out the job, checks it against the source, and runs it.
func (r *run) execute(ctx context.Context) error {
	r.Meter.Begin("Checking", 0)
	job, err := r.Client.Diff(ctx, r.deposit.ID)
	if err != nil {
		return err
	}
	if model.Value(job.SourceVersion).OCFLVersion != r.result.Version {
		return fault.New(fault.Conflict, "somebody else made a version of %s meanwhile, and nothing was changed; run the command again", r.Path)
	}
	after := r.head.clone()
	if err := errors.Join(after.apply(r.Path, job), r.source.checkMirror(after)); err != nil {
		return err
	}

	r.submitted = true
	result, err := r.Client.ExecuteDiff(ctx, r.deposit.ID, client.ExecuteOptions{AllowInfected: r.AllowInfected})
	if err != nil {
		r.submitted = client.Status(err)/100 != 4
		return err
	}
	r.Meter.Begin("Preserving", r.result.SentBytes)
	result, err = r.Client.AwaitImport(ctx, result.ID, r.Meter.Watch)
	if r.submitted = result == nil || !result.Finished(); r.submitted {
		return fmt.Errorf("the import of %s has begun, and its end is not known; run the command again to see it through: %w", r.Path, err)
	}
	if err != nil {
		return fmt.Errorf("%s was not changed: %w", r.Path, err)
	}
	if from := model.Value(result.SourceVersion); from != r.result.Version {
		return fault.New(fault.Conflict, "somebody else made %s of %s meanwhile, so the new version may not mirror the source; run the command again", from, r.Path)
	}
	if r.result.NewVersion = result.NewVersion != nil; r.result.NewVersion {
		r.result.Version = *result.NewVersion
	}
	r.result.Differs = r.result.NewVersion
	return nil
}
