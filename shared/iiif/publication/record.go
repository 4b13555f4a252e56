// Package publication keeps what is published of each Archival Group, and the queue of groups to build.
package publication

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/cache"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/iiif/cloud"
	"github.com/muniment-archive/muniment/shared/iiif/edition"
	"github.com/muniment-archive/muniment/shared/iiif/pyramid"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/table"
)

// Workflow builds one group.
const Workflow = "iiif"

const stateFolder = "iiif"

// What the package's functions need.
var (
	ReadNeeds  = need.Of(catalogue.NodeNeeds, need.Table(table.Derived, need.Read), need.State(stateFolder, need.Read))
	QueueNeeds = need.Of(catalogue.NodeNeeds, need.Table(table.Derived, need.Write), need.Start(Workflow))
	WriteNeeds = need.Of(ReadNeeds, need.Table(table.Derived, need.Write), need.State(stateFolder, need.Write))
	EraseNeeds = need.Of(WriteNeeds, need.State(stateFolder, need.Erase))
)

// Head identifies a version of a group, even among groups that have had the same path. It is zero where there is no group.
type Head struct {
	Created int64 `json:"created"`
	Version int   `json:"version"`
}

// HeadOf returns a node's latest version.
func HeadOf(node *catalogue.Node) Head {
	if !node.Exists() || node.Kind != ocfl.KindGroup {
		return Head{}
	}
	return Head{Created: node.Created.Time.UnixMicro(), Version: node.Head}
}

// Record is the state of one group's publication.
type Record struct {
	Group string `json:"group"`
	// Edition names what is published, and Head the version whose conditions it honours. It is served only while that is the group's head.
	Edition string `json:"edition,omitempty"`
	Head    Head   `json:"head"`
	// Label and Pages are the edition's.
	Label string `json:"label,omitempty"`
	Pages int    `json:"pages,omitempty"`
	// Complete says that the edition has all that it could have.
	Complete bool `json:"complete,omitempty"`
	// Cloud is set from before a manifest is sent to IIIF Cloud Services until it has been deleted there.
	Cloud *cloud.Place `json:"cloud,omitempty"`

	// Job is the build that is running. Queued is the group's place in the queue, if another is wanted.
	Job    string `json:"job,omitempty"`
	Queued string `json:"queued,omitempty"`
	// Error is why the last build failed, and Attempts how many have failed in a row.
	Error    string    `json:"error,omitempty"`
	Attempts int       `json:"attempts,omitempty"`
	Retry    time.Time `json:"retry,omitzero"`
}

// Key returns where a group's record is kept: with its siblings', so that one query serves a Collection.
func Key(group string) table.Key {
	parent, name := names.Split(group)
	return table.Key{Table: table.Derived, Partition: "iiif/" + parent, Sort: name}
}

// Load reads a group's record, which may not exist.
func Load(ctx context.Context, h *host.Host, group string) (table.Row[Record], error) {
	row, err := table.Load[Record](ctx, h.Table, Key(group))
	row.Value.Group = group
	return row, err
}

// Containers returns the operator's list as paths, in order. "/" is the whole repository, and an empty entry is nothing.
func Containers(h *host.Host) (paths []string) {
	for _, entry := range h.IIIF {
		if entry != "" {
			paths = append(paths, strings.Trim(entry, "/"))
		}
	}
	slices.Sort(paths)
	return slices.Compact(paths)
}

// Listed reports whether the operator publishes what is at a path.
func Listed(h *host.Host, path string) bool {
	return slices.ContainsFunc(Containers(h), func(container string) bool { return names.Within(container, path) })
}

// Folder holds all that is made from a group. Below it is a folder for each image and each edition.
func Folder(h *host.Host, group string) blob.URI {
	sum := sha256.Sum256([]byte(group))
	return h.State.Join(stateFolder, hex.EncodeToString(sum[:]))
}

const editionName = "edition.json"

// SaveEdition stores an edition under a name that is new, unless the same stage is being repeated.
func SaveEdition(ctx context.Context, h *host.Host, group, name string, e *edition.Edition) error {
	_, err := blob.Save(ctx, h.Blobs, Folder(h, group).Join(name, editionName), e, blob.PutOptions{})
	return err
}

// LoadEdition undoes SaveEdition.
func LoadEdition(ctx context.Context, h *host.Host, group, name string) (*edition.Edition, error) {
	e, _, err := blob.Load[edition.Edition](ctx, h.Blobs, Folder(h, group).Join(name, editionName))
	return &e, err
}

// Published is a record's edition, which callers share and must not change.
type Published struct {
	*edition.Edition
	// Images has the size of each image by its digest.
	Images map[string]pyramid.Size
}

// ErrChanging is the answer while a new version's conditions have not been applied.
var ErrChanging = fault.New(fault.Pending, "the group has changed, and is being published again; ask again shortly")

// Open returns a record's edition. It does not check whether that may be served.
func (r *Record) Open(ctx context.Context, h *host.Host) (*Published, error) {
	return cache.Get(ctx, h.Cache, "iiif/"+r.Edition, func() (*Published, int64, error) {
		e, err := LoadEdition(ctx, h, r.Group, r.Edition)
		if errors.Is(err, blob.ErrNotFound) {
			err = ErrChanging
		}
		return &Published{e, e.Sizes()}, int64(1+len(e.Pages)+len(e.LeftOut)) << 10, err
	})
}

// Served reports whether the built-in publisher may show the record's edition of the group that is now at its path.
func (r *Record) Served(h *host.Host, node *catalogue.Node) bool {
	return r.Pages > 0 && r.Cloud == nil && h.IIIFCloudURL == "" && Listed(h, r.Group) && r.Head == HeadOf(node)
}
