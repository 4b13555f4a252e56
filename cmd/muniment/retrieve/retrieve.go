// Package retrieve writes a version of an Archival Group into a folder on this machine,
// checking every byte. It never replaces a file, so an export that stopped can be run again.
package retrieve

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"

	"github.com/muniment-archive/muniment/cmd/muniment/progress"
	"github.com/muniment-archive/muniment/shared/bagit"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/blob/folder"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// Options say what to export, and where.
type Options struct {
	Client *client.Client
	// Version is "" for the head.
	Path, Version string
	// Dest is a folder, which need not exist.
	Dest string
	// Bag makes Dest a BagIt bag, with the group as its payload.
	Bag bool
	// SameMachine says that the server sees the same files. If it may write to Dest it is
	// asked to, which is faster than a download.
	SameMachine bool
	Meter       *progress.Meter
}

// Result says what an export wrote. The counts leave out a bag's tag files.
type Result struct {
	Path        string `json:"path"`
	Version     string `json:"version"`
	Destination string `json:"destination"`
	Bag         bool   `json:"bag"`
	Files       int    `json:"files"`
	Bytes       int64  `json:"bytes"`
}

type run struct {
	Options
	result Result
	store  *folder.Store
	// payload is where the group's root goes.
	payload blob.URI
	// group is nil until its members are needed.
	group *model.Container
}

// Run exports a version. Unless it fails, every file is whole, checked and on the disk.
func Run(ctx context.Context, options Options) (result Result, err error) {
	r := &run{Options: options}
	if r.Dest, err = filepath.Abs(r.Dest); err != nil {
		return result, err
	}
	if info, err := os.Stat(r.Dest); err == nil && !info.IsDir() {
		return result, fault.New(fault.Conflict, "the destination %s is a file, not a folder", r.Dest)
	}
	if r.store, err = folder.New(folder.Options{Roots: []string{r.Dest}}); err != nil {
		return result, err
	}
	defer func() { err = errors.Join(err, r.store.Close()) }()
	if r.payload = blob.File(r.Dest); r.Bag {
		r.payload = r.payload.Join(bagit.PayloadFolder)
	}
	if err := r.pin(ctx); err != nil {
		return result, err
	}
	if r.Bag {
		return r.result, r.writeBag(ctx)
	}
	return r.result, r.writePayload(ctx)
}

// pin settles which version is meant, so that a new one cannot get mixed in.
func (r *run) pin(ctx context.Context) error {
	group, err := r.Client.Lightweight(ctx, r.Path, r.Version)
	if err != nil {
		return err
	}
	if group.Type != model.TypeArchivalGroup || group.Version == nil {
		return fault.New(fault.Invalid, "%s is a %s, and only an Archival Group can be exported; `muniment ls` shows them", r.Path, group.Type)
	}
	r.Version = group.Version.OCFLVersion
	history, err := r.Client.History(ctx, r.Path)
	if err != nil {
		return err
	}
	for _, version := range history.Versions {
		if version.Version.OCFLVersion == r.Version {
			r.result = Result{Path: r.Path, Version: r.Version, Destination: r.Dest, Bag: r.Bag, Files: version.Files, Bytes: version.Bytes}
			return nil
		}
	}
	return fmt.Errorf("the history of %s lacks %s", r.Path, r.Version)
}

func (r *run) writePayload(ctx context.Context) error {
	r.Meter.Begin("Exporting", r.result.Bytes)
	if !r.SameMachine {
		return r.download(ctx)
	}
	export, err := r.Client.Export(ctx, r.Path, r.Version, r.payload.String())
	if client.Status(err) == http.StatusBadRequest {
		// The destination is not in the server's allow-list.
		return r.download(ctx)
	} else if err != nil {
		return err
	}
	if _, err = r.Client.AwaitExport(ctx, export.ID, r.Meter.Watch); err != nil {
		return fmt.Errorf("the export to %s is not complete: %w", r.Dest, err)
	}
	return r.store.MakeFolder(ctx, r.payload)
}

// member is a file or, with no binary, a folder.
type member struct {
	path   string
	binary *model.Binary
}

// members lists the version. It trusts no path that the server gives.
func (r *run) members(ctx context.Context) (members []member, err error) {
	if r.group == nil {
		if r.group, err = r.Client.Group(ctx, r.Path, r.Version); err != nil {
			return nil, err
		}
	}
	add := func(id string, binary *model.Binary) {
		full, bad := client.Path(id)
		path, inside := names.Rel(r.Path, full)
		if bad != nil || !inside || names.CheckPath(path) != nil {
			err = fmt.Errorf("the server lists %q, which is not a path inside %s", id, r.Path)
		}
		members = append(members, member{path, binary})
	}
	r.group.Walk(func(container *model.Container) {
		for i := range container.Containers {
			add(container.Containers[i].ID, nil)
		}
		for i := range container.Binaries {
			add(container.Binaries[i].ID, &container.Binaries[i])
		}
	})
	return members, err
}
