package ingest

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"

	"github.com/muniment-archive/muniment/shared/bagit"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/blob/folder"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/mets"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// fill puts in the deposit what has changed, and tells the server about the rest.
func (r *run) fill(ctx context.Context) (err error) {
	if r.deposit.Status == model.DepositExporting {
		deposit, err := r.Client.AwaitDeposit(ctx, r.deposit.ID)
		if err != nil {
			return err
		}
		r.deposit = deposit
	}
	changed := slices.DeleteFunc(slices.Clone(r.source.files), r.unchanged)
	if r.source.Kind == Plain {
		return r.fillPlain(ctx, changed)
	}
	if err := r.send(ctx, changed); err != nil {
		return err
	}
	return r.declare(ctx)
}

// unchanged reports whether the group's copy of a file can stand in for it.
func (r *run) unchanged(f *file) bool {
	path := r.source.inGroup(f.path)
	if f.digest == "" || r.head.files[path].digest != f.digest {
		return false
	}
	switch r.source.Kind {
	case Plain:
		return r.described != nil && r.described.files[path].digest == f.digest
	case Bag:
		// The server reads the tag files and any METS from the workspace.
		return !bagit.IsTagFile(f.path) && !mayBeMETS(path)
	}
	return !mayBeMETS(path)
}

func mayBeMETS(path string) bool {
	parent, name := names.Split(path)
	return parent == "" && len(mets.Candidates([]string{name})) > 0
}

// declare gives the server the whole list of a source that goes in as it is.
func (r *run) declare(ctx context.Context) error {
	for paths := range client.Batches(r.Client, r.source.empty) {
		if err := r.Client.MakeFolders(ctx, r.deposit.ID, paths); err != nil {
			return err
		}
	}
	manifest := make([]model.ManifestFile, len(r.source.files))
	for i, f := range r.source.files {
		manifest[i] = model.ManifestFile{Path: f.path, Digest: f.digest}
	}
	return r.Client.PutManifest(ctx, r.deposit.ID, manifest)
}

// fillPlain takes what has gone out of the METS first, since a file may take a folder's place.
func (r *run) fillPlain(ctx context.Context, changed []*file) error {
	described := newState()
	if r.described != nil {
		described = *r.described
	}
	d := r.source.compare(described, r.source.state())
	var gone []model.DeleteItem
	for _, path := range d.removed {
		gone = append(gone, model.DeleteItem{Path: path})
	}
	for _, path := range slices.Backward(d.foldersRemoved) {
		gone = append(gone, model.DeleteItem{Path: path, IsDir: true})
	}
	for items := range client.Batches(r.Client, gone) {
		selection := model.DeleteSelection{DeleteFromDepositFiles: true, DeleteFromMETS: true, Items: items}
		if err := r.edited(r.Client.DeleteItems(ctx, r.deposit.ID, model.Value(r.deposit.METSETag), selection)); err != nil {
			return err
		}
	}

	if err := r.lendOrSend(ctx, changed); err != nil {
		return err
	}
	var added []model.METSItem
	for _, f := range changed {
		added = append(added, model.METSItem{Path: r.source.inWorkspace(f.path), Digest: f.digest, Size: &f.size, ContentType: f.contentType})
	}
	for _, folder := range r.source.empty {
		if path := r.source.inWorkspace(folder); !described.folders[path] {
			added = append(added, model.METSItem{Path: path, IsDir: true})
		}
	}
	r.Meter.Begin("Describing", 0)
	for items := range client.Batches(r.Client, added) {
		if err := r.edited(r.Client.AddToMETS(ctx, r.deposit.ID, model.Value(r.deposit.METSETag), items)); err != nil {
			return err
		}
	}
	return nil
}

// edited takes in the outcome of a change to the METS.
func (r *run) edited(affected *model.ItemsAffected, err error) error {
	if err != nil {
		return err
	}
	r.deposit.METSETag = affected.METSETag
	if len(affected.Skipped) == 0 {
		return nil
	}
	refusal := fault.New(fault.Unprocessable, "the server could not describe everything in METS, so nothing was preserved")
	for _, skipped := range affected.Skipped {
		refusal = refusal.With(fault.Item(skipped))
	}
	return refusal
}

// lendOrSend lets this process's own server import a plain folder's files from where they are,
// which saves the time and the room of a copy. The import checks each against the digest read here.
func (r *run) lendOrSend(ctx context.Context, files []*file) error {
	if !r.Alone || len(files) == 0 {
		return r.send(ctx, files)
	}
	if err := r.source.hash(ctx, "Reading", files, r.Meter); err != nil {
		return err
	}
	manifest := make([]model.ManifestFile, len(files))
	for i, f := range files {
		manifest[i] = model.ManifestFile{
			Path: r.source.inWorkspace(f.path), Digest: f.digest, ContentType: f.contentType, Origin: blob.File(r.source.onDisk(f.path)).String(), Size: f.size,
		}
	}
	r.result.SentFiles, r.result.SentBytes = len(files), totalSize(files)
	err := r.Client.PutManifest(ctx, r.deposit.ID, manifest)
	if client.Status(err) == http.StatusForbidden {
		return r.send(ctx, files) // The client lacks the storage scope.
	}
	return err
}

// send puts files in the workspace. Afterwards their digests are known.
func (r *run) send(ctx context.Context, files []*file) error {
	r.result.SentFiles, r.result.SentBytes = len(files), totalSize(files)
	if r.Working != "" {
		return r.copy(ctx, files)
	}
	// S3 checks an upload against a digest that is part of its URL.
	if err := r.source.hash(ctx, "Reading", files, r.Meter); err != nil {
		return err
	}
	uploads := make([]client.UploadFile, len(files))
	for i, f := range files {
		uploads[i] = client.UploadFile{
			Path: r.source.inWorkspace(f.path), Size: f.size, Digest: f.digest,
			Open: func() (client.Source, error) { return r.source.open(f) },
		}
	}
	r.Meter.Begin("Uploading", r.result.SentBytes)
	return r.Client.Upload(ctx, r.deposit.ID, uploads, r.Meter.Add)
}

// copy uses the fact that a local workspace is a plain folder.
func (r *run) copy(ctx context.Context, files []*file) (err error) {
	workspace, err := blob.Parse(r.deposit.Files)
	if err != nil {
		return fmt.Errorf("finding the deposit's workspace: %w", err)
	}
	store, err := folder.New(folder.Options{Buckets: map[string]string{workspace.Bucket: r.Working}})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, store.Close()) }()
	r.Meter.Begin("Copying", r.result.SentBytes)
	return each(ctx, files, func(ctx context.Context, f *file) error {
		return r.source.read(f, r.Meter, func(body io.Reader) (string, error) {
			sum, err := store.Stage(ctx, workspace.Join(r.source.inWorkspace(f.path)), body)
			return sum.SHA256, err
		})
	})
}
