package workspace

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/mets"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/tooloutput"
)

// adder holds one call of Add.
type adder struct {
	*sources
	// files has the items for files, with their workspace paths.
	files   []model.METSItem
	folders []mets.Folder
	// newFolders are not in the workspace yet.
	newFolders []string
	skipped    []fault.Item
}

// Add adds or updates files and folders in managed METS, with all that the tool outputs say of
// them. While digests are being computed it changes nothing, and returns a fault.Pending.
func (s *Survey) Add(ctx context.Context, items []model.METSItem, ifMatch string) (result model.ItemsAffected, err error) {
	a := &adder{}
	err = s.edit(ctx, ifMatch, func(editor *mets.Editor) (err error) {
		if a.sources, err = s.readSources(ctx); err != nil {
			return err
		}
		if err := a.sort(items); err != nil {
			return err
		}
		if err := s.require(ctx, a.wants()); err != nil {
			return err
		}
		files, err := a.describeAll()
		if err != nil {
			return err
		}
		put, err := editor.Put(files, a.folders)
		if err != nil {
			return err
		}
		for _, item := range put {
			result.Items = append(result.Items, model.AffectedItem{Path: item.Path, IsDir: item.IsDir, Where: model.WhereBoth})
		}
		return s.makeFolders(ctx, a.newFolders)
	})
	if err != nil {
		return model.ItemsAffected{}, err
	}
	result.Skipped, result.Warnings, result.METSETag = problems(a.skipped), problems(a.reports.Warnings), QuotedETag(s.METS)
	return result, s.Save(ctx)
}

// sort finds what each item names. As in the Leeds stack, a path alone that names nothing to add is passed over.
func (a *adder) sort(items []model.METSItem) error {
	present := a.Survey.folders()
	exists := func(path string) bool {
		_, isFolder := present[path]
		return isFolder || a.File(path) != nil
	}
	var refused []fault.Item
	seen := make(map[string]model.METSItem, len(items))
	for _, item := range items {
		given := item.Path
		item.Path, item.Digest, item.ContentType = a.locate(given, exists), normalDigest(item.Digest), strings.TrimSpace(item.ContentType)
		inside, inPayload := a.Payload(item.Path)
		e := a.File(item.Path)
		earlier, repeated := seen[item.Path]
		seen[item.Path] = item
		err := checkClaims(item.Digest, item.ContentType)
		switch {
		case err != nil:
		case repeated && earlier.Digest != item.Digest:
			err = errors.New("it is given twice, with different digests")
		case repeated:
		case !inPayload || e == a.METS:
			a.skipped = append(a.skipped, fault.Item{Path: given, Message: "the METS does not list itself, its own folder or a bag's tag files"})
		case e != nil && !item.IsDir:
			a.files = append(a.files, item)
		case item.IsDir || exists(item.Path) && item.Digest == "":
			a.folders = append(a.folders, mets.Folder{Path: inside, Name: item.Name})
			if err = a.checkFolder(item.Path); !exists(item.Path) {
				a.newFolders = append(a.newFolders, item.Path)
			}
		case item.Digest != "":
			err = errors.New("the workspace has no such file; upload it first")
		default:
			a.skipped = append(a.skipped, fault.Item{Path: given, Message: "the workspace has no such file or folder"})
		}
		if err != nil {
			refused = append(refused, fault.Item{Path: given, Message: err.Error()})
		}
	}
	if len(refused)+len(a.files)+len(a.folders) == 0 {
		return fault.New(fault.Invalid, "there is nothing to add; send a JSON list of paths in the workspace").With(a.skipped...)
	}
	return refuse(fault.Invalid, "the METS was not changed:", refused)
}

func (a *adder) claimsFor(item *model.METSItem) []claim {
	claims := a.claims(a.File(item.Path))
	if item.Digest != "" {
		claims = append(claims, claim{"the request", item.Digest})
	}
	return claims
}

// wants includes what a bag's verdict will need, so that no file is read twice.
func (a *adder) wants() []want {
	wants := make([]want, len(a.files))
	for i := range a.files {
		item, e := &a.files[i], a.File(a.files[i].Path)
		wants[i] = a.bagWant(e)
		wants[i].Digest = wants[i].Digest || len(a.claimsFor(item)) == 0 || a.scanInDoubt(e)
		wants[i].Type = item.ContentType == "" && a.claimedType(e) == ""
	}
	return wants
}

func (a *adder) describeAll() ([]mets.File, error) {
	var refused []fault.Item
	files := make([]mets.File, len(a.files))
	for i := range a.files {
		item, e := &a.files[i], a.File(a.files[i].Path)
		digest, err := agree(e, a.claimsFor(item))
		if err == nil && item.Size != nil && *item.Size != e.Size {
			err = fmt.Errorf("the request gives it %d bytes, but it has %d", *item.Size, e.Size)
		}
		if err != nil {
			refused = append(refused, fault.Item{Path: e.Path, Message: err.Error()})
		}
		files[i] = a.describe(e, digest)
		files[i].Name, files[i].ContentType = cmp.Or(item.Name, a.name(e)), cmp.Or(item.ContentType, a.contentType(e))
	}
	return files, refuse(fault.Invalid, "the METS was not changed, because the files and their descriptions disagree:", refused)
}

// describe returns a file's METS entry, with what the tools found.
func (k *sources) describe(e *Entry, digest string) mets.File {
	valid := func(text string) string { return strings.ToValidUTF8(text, "\uFFFD") }
	path, _ := names.Rel(k.Root, e.Path)
	file := mets.File{Path: path, Digest: digest, Size: e.Size}
	if formats := k.formats(e); len(formats) > 0 {
		file.Format = mets.Format{Name: valid(formats[0].FormatName), Version: valid(formats[0].Version), PronomKey: valid(formats[0].PronomKey)}
	}
	if scan := k.scan(e, digest); scan != nil && scan.Verdict != tooloutput.NotScanned {
		file.Virus = &mets.VirusScan{Infected: scan.Verdict == tooloutput.Infected, Finding: valid(scan.Found), Definitions: valid(scan.Definitions), Time: scan.Timestamp}
	}
	if exif := k.reports.Files[e.Path].Exif; exif != nil {
		for _, tag := range exif.Tags {
			file.Exif = append(file.Exif, mets.Field{Label: tag.Name, Value: tag.Value})
		}
	}
	return file
}

func problems(items []fault.Item) (list []model.FileProblem) {
	for _, item := range items {
		list = append(list, model.FileProblem(item))
	}
	return list
}
