package edition

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/content"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/groupmets"
	"github.com/muniment-archive/muniment/shared/mets"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

var (
	imageName = regexp.MustCompile(`(?i)\.(tiff?|jpe?g|png|jp2|jpx|j2k)$`)
	metsName  = regexp.MustCompile(`(?i)(^|[^a-z])mets([^a-z/][^/]*)?\.xml$`)
)

// Plan lists the open images of a version. A fault means that the conditions cannot be known, so
// nothing may be published. It needs catalogue.ReadNeeds.
func Plan(ctx context.Context, blobs blob.Store, group *catalogue.Group, tree *ocfl.Tree) (*Edition, error) {
	e := &Edition{Description: Description{Label: cmp.Or(tree.Name, names.Base(tree.Path))}}
	file, err := groupmets.Find(ctx, blobs, group, tree)
	switch {
	case fault.Is(err, fault.NotFound):
		err = e.fromFolders(tree)
	case err == nil:
		var doc *mets.Document
		if doc, err = readMETS(ctx, blobs, group.Origin(file), file, tree); err == nil {
			e.fromMETS(doc, names.Parent(file.Path), tree)
		}
	}
	if err == nil && len(e.Pages) > MaxPages {
		err = fault.New(fault.TooLarge, "the group has %d open images, and the limit for a manifest is %d", len(e.Pages), MaxPages)
	}
	return e, err
}

func readMETS(ctx context.Context, blobs blob.Store, origin blob.URI, file *ocfl.File, tree *ocfl.Tree) (doc *mets.Document, err error) {
	body, err := blob.OpenVerified(ctx, blobs, origin, file.Sum)
	if err == nil {
		defer body.Close()
		doc, err = mets.ReadAgainst(body, func(path string) bool {
			_, ok := tree.File(names.Join(names.Parent(file.Path), path))
			return ok
		})
		// The digest is checked only at the end.
		if _, unread := io.Copy(io.Discard, body); unread != nil {
			err = unread
		}
	}
	if message, damaged := content.Damage(err); damaged {
		return nil, fault.New(fault.Damaged, "%s: %s", file.Path, message)
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", file.Path, err)
	}
	return doc, nil
}

func isImage(path string, contentTypes ...string) bool {
	for _, contentType := range contentTypes {
		if strings.HasPrefix(strings.ToLower(contentType), "image/") {
			return true
		}
	}
	return imageName.MatchString(path)
}

func pageOf(file *ocfl.File, label string) Page {
	return Page{Path: file.Path, Label: label, Sum: file.Sum, ContentType: file.ContentType, ContentPath: file.ContentPath}
}

func (e *Edition) leaveOut(path, reason string) {
	e.LeftOut = append(e.LeftOut, fault.Item{Path: path, Message: reason})
}

func (e *Edition) fromFolders(tree *ocfl.Tree) error {
	for i := range tree.Files {
		file := &tree.Files[i]
		if metsName.MatchString(file.Path) {
			return fault.New(fault.Unprocessable, "%s is named like METS and may hold access conditions, but is not METS 1 in the group's root or its data folder; mend, move or rename it", file.Path)
		}
		if isImage(file.Path, file.ContentType) {
			e.Pages = append(e.Pages, pageOf(file, cmp.Or(file.Name, names.Base(file.Path))))
		}
	}
	sortNaturally(e.Pages)
	e.Ranges = folderRanges(e.Pages, tree)
	return nil
}

// fromMETS takes a document whose paths are relative to dir.
func (e *Edition) fromMETS(doc *mets.Document, dir string, tree *ocfl.Tree) {
	e.HasMETS, e.Rights = true, doc.Access.Rights
	if doc.Title != "" && doc.Title != mets.Untitled {
		e.Label = doc.Title
	}
	for _, field := range doc.Metadata {
		e.add(field.Label, field.Value)
	}
	listed := make(map[string]bool, len(doc.Files))
	for i := range doc.Files {
		entry := &doc.Files[i]
		path := names.Join(dir, entry.Path)
		listed[path] = true
		switch file, preserved := tree.File(path); {
		case !isImage(path, entry.ContentType) && (!preserved || !isImage(path, file.ContentType)):
		case doc.Managed && names.Within("metadata", entry.Path):
			e.leaveOut(path, "it is in the metadata folder")
		case !entry.Effective.Open():
			e.leaveOut(path, "its access condition is "+strings.Join(entry.Effective.Conditions, ", "))
		case entry.Virus != nil && entry.Virus.Infected:
			e.leaveOut(path, "its virus check failed")
		case !preserved:
			e.leaveOut(path, "the METS lists it, but the group does not have it")
		default:
			page := pageOf(file, cmp.Or(strings.Trim(entry.OrderLabel, " -"), entry.Name))
			page.Rights = entry.Effective.Rights
			if !isImage("", page.ContentType) {
				page.ContentType = cmp.Or(entry.ContentType, page.ContentType)
			}
			e.Pages = append(e.Pages, page)
		}
	}
	for i := range tree.Files {
		if file := &tree.Files[i]; !listed[file.Path] && isImage(file.Path, file.ContentType) {
			e.leaveOut(file.Path, "the METS does not list it, so its access conditions are unknown")
		}
	}
	if e.Ranges = logicalRanges(doc.Ranges, dir); len(e.Ranges) == 0 {
		e.Ranges = folderRanges(e.Pages, tree)
	}
}
