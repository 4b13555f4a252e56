package fixity

import (
	"context"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/copies"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

// structure checks all but the bytes of the versions: that each copy has what it should and
// nothing else, and its root inventory. Importing says that a job may be adding a version.
func (v *view) structure(ctx context.Context, blobs blob.Store, importing bool) (findings []Finding) {
	if v.Good == nil {
		return v.lostFindings()
	}
	for _, path := range v.misplaced {
		findings = append(findings, newFinding(model.FindingInvalid, v.Copies[0].Root, path, "the inventory names it, but it lies in no version's content folder"))
	}
	head := v.Good.HeadNumber()
	for i := range v.Copies {
		c := &v.Copies[i]
		if c.Head == 0 {
			if copies.Unreadable(c.Top.Err) {
				findings = append(findings, wrong(c.Root, ocfl.InventoryName, c.Top.Err, ""))
			}
			continue
		}
		// Arriving is the last version whose folder may be there without being committed.
		arriving, writing := head, c.Held < head
		if i == 0 && importing {
			arriving, writing = head+1, true
		}
		findings = slices.Concat(findings, v.topFindings(ctx, i, writing), v.declarationFindings(ctx, blobs, c), v.listFindings(i, arriving))
	}
	return findings
}

// listFindings compares a copy's listing with the inventory.
func (v *view) listFindings(i, arriving int) (findings []Finding) {
	c, listing := &v.Copies[i], v.listings[i]
	if v.unlisted[i] != nil {
		return []Finding{newFinding(model.FindingUnreadable, c.Root, "", "the object could not be listed: "+v.unlisted[i].Error())}
	}
	declaration, _ := copies.Declaration(v.Good.Inventory)
	expected := map[string]bool{declaration: true, ocfl.InventoryName: true, v.Good.SidecarName(): true}
	for number := 1; number <= c.Head; number++ {
		folder := copies.Folder(v.Good.Inventory, number)
		expected[folder+"/"+ocfl.InventoryName], expected[folder+"/"+v.Good.SidecarName()] = true, true
	}
	for _, file := range v.files {
		if file.Version > c.Head {
			continue
		}
		if expected[file.Path] = true; !has(listing, file.Path) {
			findings = append(findings, wrong(c.Root, file.Path, blob.ErrNotFound, ""))
		}
	}
	var folders map[string]bool
	for path, entry := range listing {
		top, _, nested := strings.Cut(path, "/")
		number := ocfl.VersionNumber(top)
		switch isFolder := entry.Kind == blob.KindFolder; {
		case expected[path] && !isFolder:
			continue
		case !nested && !isFolder:
		case top == "logs" || top == "extensions": // OCFL allows them, and says nothing of what they hold.
			continue
		case number > c.Head && number <= arriving && top == copies.Folder(v.Good.Inventory, number):
			continue
		case isFolder:
			if folders == nil {
				folders = foldersOf(expected, listing)
			}
			if folders[path] {
				continue
			}
		}
		f := newFinding(model.FindingUnexpected, c.Root, path, "no inventory names it")
		if entry.Kind == blob.KindFolder {
			f.Detail = "it is an empty folder, which OCFL does not allow"
		}
		if number > arriving && v.laterVersion(i) != "" {
			f.Repair = "not moved: it may be part of a version that the catalogue lacks"
		} else {
			f.Remedy = &Remedy{Step: StepRemove, In: c.Object, Size: entry.Size}
		}
		findings = append(findings, f)
	}
	return findings
}

func has(listing copies.Listing, path string) bool {
	entry, ok := listing[path]
	return ok && entry.Kind != blob.KindFolder
}

// foldersOf returns the folders that have, or should have, something in them.
func foldersOf(expected map[string]bool, listing copies.Listing) map[string]bool {
	folders := map[string]bool{}
	add := func(path string) {
		for path = names.Parent(path); path != "" && !folders[path]; path = names.Parent(path) {
			folders[path] = true
		}
	}
	for path := range expected {
		add(path)
	}
	for path := range listing {
		add(path)
	}
	return folders
}

// prescribe gives each finding about content the copies that were not found wrong.
func (v *view) prescribe(findings []Finding) {
	bad := map[blob.URI]bool{}
	for _, f := range findings {
		if f.Kind != model.FindingUnexpected {
			bad[f.Root.Join(v.Node.ObjectPath, f.File)] = true
		}
	}
	for i := range findings {
		f := &findings[i]
		at, isContent := slices.BinarySearchFunc(v.files, f.File, func(file copies.File, path string) int { return strings.Compare(file.Path, path) })
		if !isContent || f.Kind != model.FindingChanged && f.Kind != model.FindingMissing {
			continue
		}
		file := v.files[at]
		remedy := Remedy{Step: StepContent, In: f.Root.Join(v.Node.ObjectPath), Algorithm: v.Good.DigestAlgorithm, Digest: file.Digest}
		for j, c := range v.Copies {
			remedy.Size = max(remedy.Size, v.listings[j][file.Path].Size)
			if uri := c.Object.Join(file.Path); c.Head >= file.Version && !bad[uri] {
				remedy.Sources = append(remedy.Sources, uri)
			}
		}
		if len(remedy.Sources) > 0 {
			f.Remedy = &remedy
		}
	}
}

// rootFindings checks the storage root's own files, in every copy.
func rootFindings(ctx context.Context, h *host.Host) (findings []Finding, err error) {
	files, doubtful, err := copies.LearnRootFiles(ctx, h)
	if err != nil {
		return []Finding{newFinding(model.FindingUnreadable, h.Root, "", "the storage root's own files could not be checked: "+err.Error())}, ctx.Err()
	}
	own, err := copies.OwnRootFiles(ctx)
	if err != nil {
		return nil, err
	}
	for _, path := range doubtful {
		findings = append(findings, newFinding(model.FindingInvalid, h.Root, path, "it is not well formed, or its copies differ, and nothing shows what it should be"))
	}
	for path, digest := range files.Digests {
		remedy, first := Remedy{Step: StepSmall, Algorithm: "sha256", Digest: digest}, len(findings)
		for i, root := range copies.Roots(h) {
			data, info, err := blob.ReadAll(ctx, h.Blobs, root.Join(path))
			f := wrong(root, path, err, "it is not as it was first seen")
			if err == nil && ocfl.Digest(data) == digest {
				remedy.Sources = append(remedy.Sources, root.Join(path))
			} else if i == 0 || f.Kind != model.FindingMissing || slices.Contains(files.Copied[copies.ID(root)], path) {
				findings = append(findings, f.mendable(Remedy{In: root, ETag: info.ETag}))
			}
		}
		if ocfl.Digest([]byte(own[path])) == digest {
			remedy.Text = own[path]
		}
		for i := first; i < len(findings); i++ {
			if f := &findings[i]; f.Remedy != nil {
				remedy.In, remedy.ETag = f.Remedy.In, f.Remedy.ETag
				if *f.Remedy = remedy; remedy.Text == "" && len(remedy.Sources) == 0 {
					f.Remedy = nil
				}
			}
		}
	}
	return findings, ctx.Err()
}
