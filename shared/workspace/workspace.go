// Package workspace reads and changes a deposit's files: what is there, what its METS, bag and
// tool outputs say of it, and how it differs from its Archival Group.
//
// Depositors write to a workspace directly, so every decision starts from a fresh listing. What
// is learned of a file is cached against its ETag, and so costs a call only once.
//
// Paths are relative to the workspace, with any "data/", unless a comment says otherwise.
package workspace

import (
	"context"
	"io"
	"strings"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/table"
)

// folder holds the workspaces in the working bucket, and their caches in the state store.
const folder = "deposits"

// What the package's functions need.
var (
	// FindNeeds covers FindMETS and Open.
	FindNeeds = need.Of(need.Working(need.Read), need.State(folder, need.Read), need.OCFL(need.Read))
	// ReadNeeds covers a Survey, which keeps the cache up to date.
	ReadNeeds = need.Of(FindNeeds, need.State(folder, need.Write))
	// MeasureNeeds covers what may have to compute digests: Diff, Complete and Add.
	MeasureNeeds = need.Of(ReadNeeds, need.Table(table.Deposits, need.Write), need.Start(MeasureWorkflow))
	// WriteNeeds covers changing files.
	WriteNeeds = need.Of(ReadNeeds, need.Working(need.Write))
)

// Terms are what a deposit's creation settled about its files.
type Terms struct {
	// BagLayout says that the payload is in data/, whether or not there are tag files.
	BagLayout bool `json:"bagLayout,omitempty"`
	// Flat says that files with the names of a bag's tag files came from the group's own root.
	Flat bool `json:"flat,omitempty"`
	// Replace says that METS alone does not keep a file that the workspace lacks.
	Replace bool `json:"replace,omitempty"`
}

// Workspace is one deposit's files.
type Workspace struct {
	Host *host.Host
	// ID is the deposit's.
	ID string
	Terms
}

// URI returns where a path is in the working bucket; "" is the workspace itself.
func (w *Workspace) URI(path string) blob.URI { return w.Host.Working.Join(folder, w.ID, path) }

func (w *Workspace) state(name string) blob.URI { return w.Host.State.Join(folder, w.ID, name) }

// Partition is the deposit's share of the table. All of it goes when the deposit is deleted.
func Partition(id string) string { return "deposit:" + id }

// Owner returns the deposit whose workspace holds an object, if any could.
func Owner(h *host.Host, object blob.URI) (id string, ok bool) {
	below, ok := h.Working.Join(folder).Rel(object)
	id, _, _ = strings.Cut(below, "/")
	return id, ok && names.IsMinted(id)
}

// Source returns where a file's bytes are.
func (w *Workspace) Source(e *Entry) blob.URI {
	if e.Kept != "" {
		return w.Host.Root.Join(e.Kept)
	}
	return w.URI(e.Path)
}

// Open reads a file. The Info is of the bytes read, which may be newer than the entry.
func (w *Workspace) Open(ctx context.Context, e *Entry, part blob.Range) (io.ReadCloser, blob.Info, error) {
	body, info, err := w.Host.Blobs.Open(ctx, w.Source(e), part)
	if e.Kept != "" {
		info.ETag = e.ETag
	}
	return body, info, err
}

// Purge removes the workspace and its cache. Repeating it is safe.
func (w *Workspace) Purge(ctx context.Context) error {
	if err := w.Host.Blobs.DeleteAll(ctx, w.URI("")); err != nil {
		return err
	}
	return w.Forget(ctx)
}

// Forget removes what the state store has of the workspace.
func (w *Workspace) Forget(ctx context.Context) error {
	return w.Host.Blobs.DeleteAll(ctx, w.state(""))
}
