// Package reingest says what part of an AIP goes to a pipeline, and merges what comes back.
package reingest

import (
	"bytes"
	"context"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/archive"
	"github.com/muniment-archive/muniment/shared/archivematica/holding"
	"github.com/muniment-archive/muniment/shared/archivematica/pipelinemets"
	"github.com/muniment-archive/muniment/shared/bagit"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/names"
)

// The types of reingest.
const (
	Metadata = "metadata"
	Objects  = "objects"
	Full     = "full"
)

// ParseType reads a type in any case, and by either of its names.
func ParseType(text string) (string, error) {
	kind := strings.TrimSuffix(strings.ToLower(strings.TrimSpace(text)), "_only")
	if kind != Metadata && kind != Objects && kind != Full {
		return "", fault.New(fault.Invalid, "the reingest_type %.50q is not one of metadata, objects and full", text)
	}
	return kind, nil
}

const (
	objectsFolder  = "data/objects"
	metadataFolder = objectsFolder + "/metadata"
)

func isMETS(path string) bool {
	folder, name := names.Split(path)
	return folder == bagit.PayloadFolder && strings.HasPrefix(name, "METS") && strings.HasSuffix(name, ".xml")
}

// Sends returns which paths in an AIP a type of reingest sends to the pipeline.
func Sends(kind string) func(path string) bool {
	return func(path string) bool {
		return kind == Full || isMETS(path) || names.Within(metadataFolder, path) ||
			kind == Objects && names.Within(objectsFolder, path) && !names.Within(objectsFolder+"/submissionDocumentation", path)
	}
}

// Merged is the AIP that a reingest leaves.
type Merged struct {
	*holding.Holding
	// Repacked says that the archive is not the one that the pipeline made.
	Repacked bool
	// Kept lists the originals that the pipeline's copies differed from, and did not replace.
	Kept []string
}

// Merge lays what came back over the stored AIP, and makes a new bag of the whole, in the form
// that the pipeline chose. Both must have their digests. What it writes goes below scratch.
func Merge(ctx context.Context, h *host.Host, stored, returned *holding.Holding, scratch blob.URI) (*Merged, error) {
	format, err := returned.Format(ctx, h)
	if err != nil {
		return nil, err
	}
	if stored.Single {
		if _, err := blob.Verify(ctx, h.Blobs, stored.Files[0].URI, stored.Files[0].Sum, blob.Pause{}); err != nil {
			return nil, err
		}
	}
	old, err := stored.Unpack(ctx, h, scratch.Join("old"), Sends(Full))
	if err != nil {
		return nil, err
	}
	fresh, err := returned.Unpack(ctx, h, scratch.Join("new"), Sends(Full))
	if err != nil {
		return nil, err
	}
	if !slices.ContainsFunc(fresh.Files, func(f holding.File) bool { return !bagit.IsTagFile(f.Path) }) {
		return nil, fault.New(fault.Invalid, "%s is not an AIP: it has no data folder with files in it", returned.Name)
	}
	verdict, err := fresh.CheckBag(ctx, h)
	if err != nil {
		return nil, err
	}
	// A new bag would hide the damage.
	if slices.ContainsFunc(verdict.Findings, func(f bagit.Finding) bool {
		return !bagit.IsTagFile(f.Path) && (f.Kind == bagit.Changed || f.Kind == bagit.Missing)
	}) {
		return nil, fault.New(fault.Unprocessable, "%s is damaged: %s", returned.Name, verdict.Summary())
	}
	current, err := currentFiles(ctx, h, fresh)
	if err != nil {
		return nil, err
	}
	merged := overlay(old, fresh, current)
	merged.Name = archive.Stem(stored.Name)
	if !verdict.Failed() && fresh.Name == merged.Name && samePayload(merged.Holding, fresh) {
		whole := *returned
		whole.Name = merged.Name + string(format)
		return &Merged{Holding: &whole}, nil
	}
	if err := rebag(ctx, h, merged.Holding, old, scratch.Join("tags")); err != nil {
		return nil, err
	}
	if merged.Repacked = format != archive.None; merged.Repacked {
		merged.Holding, err = merged.Pack(ctx, h, scratch, format)
	}
	return merged, err
}

// currentFiles returns the use of each file that the new METS lists, by its path in the bag.
func currentFiles(ctx context.Context, h *host.Host, fresh *holding.Holding) (map[string]string, error) {
	uses := map[string]string{}
	for _, file := range fresh.Files {
		if !isMETS(file.Path) {
			continue
		}
		body, err := file.Open(ctx, h)
		if err != nil {
			return nil, err
		}
		doc, err := pipelinemets.Read(body)
		if _ = body.Close(); fault.Is(err, fault.Invalid) {
			continue // Judging its METS is the pipeline's business.
		} else if err != nil {
			return nil, err
		}
		for _, listed := range doc.Files {
			uses[names.Join(bagit.PayloadFolder, listed.Href)] = listed.Use
		}
	}
	return uses, nil
}

// derivative matches a preservation copy: the original's name, the copy's own UUID, and an extension.
var derivative = regexp.MustCompile(`^(data/objects/.+)-[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}\.[^/]+$`)

func derivedFrom(path string) string {
	if found := derivative.FindStringSubmatch(path); found != nil && !names.Within(metadataFolder, path) {
		return found[1]
	}
	return ""
}

// overlay never replaces or drops an original. A new derivative supersedes the original's
// earlier ones, unless the new METS still uses them.
func overlay(old, fresh *holding.Holding, uses map[string]string) *Merged {
	merged := &Merged{Holding: &holding.Holding{Folders: slices.Concat(old.Folders, fresh.Folders)}}
	files, renewed := map[string]holding.File{}, map[string]bool{}
	for _, file := range old.Files {
		files[file.Path] = file
	}
	for _, file := range fresh.Files {
		before, had := files[file.Path]
		switch isOriginal := names.Within(objectsFolder, file.Path) && !names.Within(metadataFolder, file.Path) && (derivedFrom(file.Path) == "" || uses[file.Path] == "original"); {
		case had && before.Sum == file.Sum:
		case had && isOriginal:
			merged.Kept = append(merged.Kept, file.Path)
		default:
			files[file.Path] = file
			if !had && !isOriginal {
				renewed[derivedFrom(file.Path)] = true
			}
		}
	}
	for _, file := range old.Files {
		if from := derivedFrom(file.Path); from != "" && renewed[from] && (uses[file.Path] == "" || uses[file.Path] == "deleted") {
			delete(files, file.Path)
		}
	}
	for path, file := range files {
		if !bagit.MarksBag(path) {
			merged.Files = append(merged.Files, file)
		}
	}
	merged.Sort()
	return merged
}

func samePayload(merged, fresh *holding.Holding) bool {
	files := slices.DeleteFunc(slices.Clone(fresh.Files), func(f holding.File) bool { return bagit.MarksBag(f.Path) })
	return slices.EqualFunc(merged.Files, files, func(a, b holding.File) bool { return a.Path == b.Path && a.Sum == b.Sum })
}

// rebag gives a merged folder new tag files, with the old bag's information.
func rebag(ctx context.Context, h *host.Host, merged, old *holding.Holding, scratch blob.URI) error {
	var oldFiles, payload []bagit.File
	for _, file := range old.Files {
		oldFiles = append(oldFiles, bagit.File{Path: file.Path, Size: file.Size})
	}
	oldBag, err := bagit.Read(oldFiles, func(path string) (io.ReadCloser, error) {
		file, _ := old.File(path)
		return file.Open(ctx, h)
	})
	if err != nil {
		return err
	}
	for _, file := range merged.Files {
		if path, ok := names.Rel(bagit.PayloadFolder, file.Path); ok {
			payload = append(payload, bagit.File{Path: path, Size: file.Size, SHA256: file.SHA256})
		}
	}
	info := slices.DeleteFunc(oldBag.Info, func(f bagit.Field) bool { return strings.EqualFold(f.Label, "Bag-Size") })
	tags, err := bagit.Write(payload, info...)
	if err != nil {
		return err
	}
	for _, tag := range tags {
		file, err := holding.Put(ctx, h, scratch.Join(tag.Path), bytes.NewReader(tag.Content))
		if err != nil {
			return err
		}
		file.Path = tag.Path
		merged.Files = append(merged.Files, file)
	}
	merged.Sort()
	return nil
}
