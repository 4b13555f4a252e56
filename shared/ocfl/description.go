package ocfl

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/codec"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/names"
)

// The native engine's own folder in an object, and the one file that it keeps there.
const (
	OwnFolder       = ".muniment"
	DescriptionPath = OwnFolder + "/version.json"
	// DescriptionFormat is the format version of that file.
	DescriptionFormat = 1
)

// Description is what the native engine records of a version beyond the inventory.
// docs/ocfl.md describes it for readers who do not have this code.
type Description struct {
	DescriptionHeader
	Folders []DescribedEntry `json:"folders"`
	Files   []DescribedEntry `json:"files"`
}

// DescriptionHeader describes the object itself.
type DescriptionHeader struct {
	Format int       `json:"format"`
	Kind   Kind      `json:"kind"`
	Path   string    `json:"path"`
	Name   string    `json:"name"`
	Note   string    `json:"note,omitempty"`
	Job    string    `json:"job,omitempty"`
	Begun  time.Time `json:"begun,omitzero"`
}

// DescribedEntry is a folder or a file.
type DescribedEntry struct {
	Path string `json:"path"`
	// Name is left out when it is the last of the path.
	Name        string `json:"name,omitempty"`
	ContentType string `json:"contentType,omitempty"`
	Size        *int64 `json:"size,omitempty"`
	// Created and Modified are version names; the inventory has their times and agents.
	Created  string `json:"created"`
	Modified string `json:"modified"`
}

// LogicalPath returns the name that a file has in the inventory. It is the file's own path,
// but that a first name which an engine reserves, with any underscores after it, gets one more.
func LogicalPath(path string) string {
	first, _, _ := strings.Cut(path, "/")
	if bare := strings.TrimRight(first, "_"); bare == OwnFolder || bare == ".fcrepo" {
		return first + "_" + path[len(first):]
	}
	return path
}

// Encode writes the description with a line for each entry.
func (d *Description) Encode() []byte {
	var b bytes.Buffer
	b.Grow(128 * (len(d.Folders) + len(d.Files)))
	line := newLineEncoder(&b)
	line.write(d.DescriptionHeader)
	b.Truncate(b.Len() - len("}"))
	list := func(name string, entries []DescribedEntry) {
		fmt.Fprintf(&b, ",\n%q:[", name)
		for i := range entries {
			b.WriteString(separator(i))
			line.write(&entries[i])
		}
		b.WriteString("\n]")
	}
	list("folders", d.Folders)
	list("files", d.Files)
	b.WriteString("}\n")
	return b.Bytes()
}

// Description reads the description of the version that has the given state.
func (o *Object) Description(ctx context.Context, state map[string]string) (*Description, error) {
	digest, ok := state[DescriptionPath]
	if !ok || o.DigestAlgorithm != "sha256" {
		return nil, fault.New(fault.Conflict, "the OCFL object at %s was not written by Muniment's native engine", o.Path)
	}
	data, err := o.Read(ctx, digest)
	if err != nil {
		return nil, err
	}
	var d Description
	err = codec.Unmarshal(data, &d)
	if d.Format > DescriptionFormat {
		return nil, fault.New(fault.Conflict, "the OCFL object at %s has format %d, but this release reads up to %d: upgrade Muniment", o.Path, d.Format, DescriptionFormat)
	}
	if err != nil {
		return nil, o.Damaged("%s is not JSON: %w", DescriptionPath, err)
	}
	return &d, nil
}

func (o *Object) nativeTree(ctx context.Context, version int, state map[string]string) (*Tree, error) {
	d, err := o.Description(ctx, state)
	if err != nil {
		return nil, err
	}
	if len(d.Files) != len(state)-1 {
		return nil, o.Damaged("version %d has %d files, but describes %d", version, len(state)-1, len(d.Files))
	}
	tree := &Tree{
		Kind: d.Kind, Path: d.Path, Name: d.Name, Note: d.Note, Job: d.Job, Begun: d.Begun, Version: version,
		Created: o.stamp(VersionName(1)), Modified: o.stamp(VersionName(version)),
		Folders: make([]Entry, len(d.Folders)), Files: make([]File, len(d.Files)),
	}
	for i, folder := range d.Folders {
		if tree.Folders[i], err = o.entry(folder); err != nil {
			return nil, err
		}
	}
	for i, described := range d.Files {
		digest, ok := state[LogicalPath(described.Path)]
		if !ok || described.Size == nil {
			return nil, o.Damaged("version %d describes %q wrongly", version, described.Path)
		}
		file := File{Sum: blob.Sum{SHA256: digest, Size: *described.Size}, ContentType: described.ContentType}
		if file.Entry, err = o.entry(described); err != nil {
			return nil, err
		}
		if file.ContentPath, err = o.ContentPath(digest); err != nil {
			return nil, err
		}
		tree.Files[i] = file
	}
	tree.Sort()
	return tree, nil
}

func (o *Object) entry(e DescribedEntry) (Entry, error) {
	if err := names.CheckPath(e.Path); err != nil {
		return Entry{}, o.Damaged("%w", err)
	}
	return Entry{Path: e.Path, Name: cmp.Or(e.Name, names.Base(e.Path)), Created: o.stamp(e.Created), Modified: o.stamp(e.Modified)}, nil
}

func (o *Object) stamp(versionName string) Stamp {
	version := o.Versions[versionName]
	stamp := Stamp{Time: version.Created.UTC()}
	if version.User != nil {
		stamp.Agent = version.User.Name
	}
	return stamp
}
