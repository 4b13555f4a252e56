package workspace

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/mediatype"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

// declared is a line of the deposit's manifest.
type declared struct {
	Path   string `json:"path"`
	Digest string `json:"digest"`
	Type   string `json:"type,omitempty"`
	// Stored is where the group has such bytes, if it has, below the storage root.
	Stored string `json:"stored,omitempty"`
	Size   int64  `json:"size,omitempty"`
	// Origin is where the import is to read them instead.
	Origin blob.URI `json:"origin,omitzero"`
}

// originFolder holds the only files that may have an origin, since no METS, report or tag file is looked for there.
const originFolder = "objects/"

// lend gives a line the origin that a caller names.
func (w *Workspace) lend(line *declared, file model.ManifestFile) (err error) {
	if !strings.HasPrefix(line.Path, originFolder) || file.Size < 0 {
		return errors.New("a file with an origin must be below " + originFolder + ", and its size cannot be negative")
	}
	if line.Origin, err = blob.Parse(file.Origin); err != nil {
		return err
	}
	line.Size, line.Type = file.Size, cmp.Or(line.Type, mediatype.ByName(line.Path))
	return w.checkAllowed(line.Origin)
}

// checkAllowed refuses an origin that is not in the operator's allow-list, or is in some workspace.
func (w *Workspace) checkAllowed(origin blob.URI) error {
	if w.Host.Working.Contains(origin) {
		return fault.New(fault.Invalid, "%s is in the working bucket; an origin must be in the allow-list", origin)
	}
	return w.Host.CheckReach(origin)
}

// ReachDeclared is Reach for a job that a diff has made, whose origins may also be the manifest's.
func (w *Workspace) ReachDeclared(origin blob.URI) error {
	if w.URI("").Contains(origin) {
		return w.Reach(origin)
	}
	return w.checkAllowed(origin)
}

// Declare replaces the deposit's manifest or, with extend, only its lines for the same paths. The
// group and its tree are nil if there is none yet.
func (w *Workspace) Declare(ctx context.Context, files []model.ManifestFile, extend bool, group *catalogue.Group, tree *ocfl.Tree) error {
	if len(files) > MaxEntries {
		return errTooMany()
	}
	stored := map[string]*ocfl.File{}
	if tree != nil {
		for i := range tree.Files {
			stored[tree.Files[i].SHA256] = &tree.Files[i]
		}
	}
	var problems []fault.Item
	lines, seen := make([]declared, len(files)), make(map[string]bool, len(files))
	for i, file := range files {
		line := declared{Path: file.Path, Digest: normalDigest(file.Digest), Type: strings.TrimSpace(file.ContentType)}
		err := errors.Join(CheckPath(line.Path), checkClaims(line.Digest, line.Type))
		switch {
		case err != nil:
			problems = append(problems, fault.Item{Path: line.Path, Message: err.Error()})
		case line.Digest == "":
			problems = append(problems, fault.Item{Path: line.Path, Message: "it has no digest"})
		case seen[line.Path]:
			problems = append(problems, fault.Item{Path: line.Path, Message: "it is listed twice"})
		case file.Origin != "":
			if err := w.lend(&line, file); err != nil {
				problems = append(problems, fault.Item{Path: line.Path, Message: err.Error()})
			}
		case stored[line.Digest] != nil:
			line.Stored, line.Size = names.Join(group.ObjectPath, stored[line.Digest].ContentPath), stored[line.Digest].Size
		}
		lines[i], seen[line.Path] = line, true
	}
	if err := refuse(fault.Invalid, "the manifest was refused:", problems); err != nil {
		return err
	}
	for {
		all, options := lines, blob.PutOptions{}
		if extend {
			earlier, info, err := w.loadManifest(ctx)
			if err != nil {
				return err
			}
			all = append(slices.DeleteFunc(slices.Clone(earlier), func(line declared) bool { return seen[line.Path] }), lines...)
			options = blob.PutOptions{IfMatch: info.ETag, IfAbsent: info.ETag == ""}
		}
		if len(all) > MaxEntries {
			return errTooMany()
		}
		if _, err := remember(ctx, w, manifestName, all, options); !errors.Is(err, blob.ErrPrecondition) {
			return err
		}
	}
}

const manifestName = "manifest.json"

func (w *Workspace) loadManifest(ctx context.Context) ([]declared, blob.Info, error) {
	lines, info, err := recall[[]declared](ctx, w, manifestName)
	if errors.Is(err, blob.ErrNotFound) {
		return nil, blob.Info{}, nil
	}
	return lines, info, err
}

// applyManifest adds what the manifest declares to a fresh listing.
func (w *Workspace) applyManifest(ctx context.Context, x *index) error {
	lines, _, err := w.loadManifest(ctx)
	if err != nil {
		return err
	}
	for _, line := range lines {
		switch e := x.files[line.Path]; {
		case e != nil:
			e.Declared, e.DeclaredType = line.Digest, line.Type
		case line.Stored == "" && line.Origin.IsZero():
			x.Missing = append(x.Missing, line.Path)
		default:
			x.put(&Entry{
				Path: line.Path, Size: line.Size, ETag: "kept-" + line.Digest, Kept: line.Stored, Origin: line.Origin,
				Declared: line.Digest, DeclaredType: line.Type, SHA256: line.Digest, Asked: true,
			})
		}
	}
	return nil
}
