package fixity

import (
	"context"
	"fmt"
	"strings"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/copies"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

// versionFindings checks one version's inventory and sidecar in each copy that must have it.
func (v *view) versionFindings(ctx context.Context, number int, heads []int) (findings []Finding) {
	good, found := v.Version(ctx, number)
	for i, pair := range found {
		switch c := &v.Copies[i]; {
		case number > heads[i]:
		case good == nil:
			findings = append(findings, untrusted(c, pair)...)
		default:
			findings = append(findings, inventoryFindings(c, pair, good, StepSmall)...)
			findings = append(findings, sidecarFindings(c, pair, good, StepSmall)...)
		}
	}
	state, err := v.Good.State(number)
	for path, digest := range state {
		if len(v.Good.Manifest[digest]) == 0 {
			err = fmt.Errorf("v%d has %q, whose digest is not in the manifest", number, path)
		}
	}
	if err != nil {
		findings = append(findings, newFinding(model.FindingInvalid, v.Copies[0].Root, ocfl.InventoryName, err.Error()))
	}
	return findings
}

func below(c *copies.Copy, uri blob.URI) string {
	file, _ := c.Object.Rel(uri)
	return file
}

func inventoryFindings(c *copies.Copy, pair copies.Pair, good *copies.Good, step Step) []Finding {
	if pair.Parsed != nil && pair.Digest == good.Digest {
		return nil
	}
	detail := "it is not the inventory that was written for " + good.Head
	if pair.Parsed != nil && pair.HeadNumber() < good.HeadNumber() {
		detail = fmt.Sprintf("it ends at %s, but there are %d versions", pair.Head, good.HeadNumber())
	}
	remedy := Remedy{Step: step, In: c.Object, Algorithm: good.DigestAlgorithm, Digest: good.Digest, Sources: []blob.URI{good.Source}, ETag: pair.ETag}
	return []Finding{wrong(c.Root, below(c, pair.URI), pair.Err, detail).mendable(remedy)}
}

func sidecarFindings(c *copies.Copy, pair copies.Pair, good *copies.Good, step Step) []Finding {
	sidecar, file := pair.Sidecar, names.Join(names.Parent(below(c, pair.URI)), good.SidecarName())
	if below(c, sidecar.URI) != file {
		// The inventory that is there named another algorithm, or none.
		sidecar = copies.Small{Stored: copies.Stored{Err: blob.ErrNotFound}}
	}
	if sidecar.Vouches(good.Digest) {
		return nil
	}
	remedy := Remedy{Step: step, In: c.Object, Text: good.Sidecar, ETag: sidecar.ETag}
	return []Finding{wrong(c.Root, file, sidecar.Err, "it does not give the digest of the inventory of "+good.Head).mendable(remedy)}
}

// untrusted says what is wrong with a pair when no copy of that inventory is good.
func untrusted(c *copies.Copy, pair copies.Pair) []Finding {
	file := below(c, pair.URI)
	switch {
	case pair.Parsed == nil:
		return []Finding{wrong(c.Root, file, pair.Err, "it is not an OCFL inventory")}
	case pair.Sidecar.Err != nil:
		return []Finding{wrong(c.Root, below(c, pair.Sidecar.URI), pair.Sidecar.Err, "")}
	case !pair.Sidecar.Vouches(pair.Digest):
		return []Finding{wrong(c.Root, file, nil, "it does not match its sidecar, and no other copy shows which of the two is right")}
	}
	return []Finding{wrong(c.Root, file, nil, fmt.Sprintf("it ends at %s, and does not agree with the catalogue or with another copy", pair.Head))}
}

// lostFindings is all that can be said of an object that has no inventory to go by.
func (v *view) lostFindings() (findings []Finding) {
	for i := range v.Copies {
		c := &v.Copies[i]
		for _, pair := range v.Tried {
			if c.Object.Contains(pair.URI) && c.Held >= max(1, v.Node.Head) {
				findings = append(findings, untrusted(c, pair)...)
			}
		}
	}
	return append(findings, newFinding(model.FindingUnreadable, v.Copies[0].Root, "", "the object's files could not be checked, as no copy has an inventory that can be trusted"))
}

// topFindings checks a copy's root inventory and sidecar. Writing says that a version may be on its way into the copy.
func (v *view) topFindings(ctx context.Context, i int, writing bool) []Finding {
	c := &v.Copies[i]
	if c.Ours && c.Top.HeadNumber() > v.Good.HeadNumber() {
		if i == 0 && writing {
			return nil
		}
		detail := fmt.Sprintf("it ends at %s, but the catalogue at %s; once the storage root has every version, run `muniment rebuild`", c.Top.Head, v.Good.Head)
		return []Finding{newFinding(model.FindingInvalid, c.Root, ocfl.InventoryName, detail)}
	}
	good := v.Good
	if c.Head < good.HeadNumber() {
		if good, _ = v.Version(ctx, c.Head); good == nil {
			if c.Ours {
				return nil // The version's own inventory is reported.
			}
			return untrusted(c, c.Top)
		}
	}
	findings := inventoryFindings(c, c.Top, good, StepRootInventory)
	// A commit writes the sidecar just after the inventory, and the two were not read at one moment.
	if !writing || len(findings) > 0 {
		findings = append(findings, sidecarFindings(c, c.Top, good, StepRootSidecar)...)
	}
	if later := v.laterVersion(i); later != "" && !c.Ours {
		for j := range findings {
			findings[j].Remedy, findings[j].Repair = nil, "not repaired: that would hide "+later+", which the catalogue lacks"
		}
	}
	return findings
}

// laterVersion returns a version folder in a copy that is past the catalogue's head and has an inventory, or "".
func (v *view) laterVersion(i int) string {
	folder := copies.Folder(v.Good.Inventory, v.Good.HeadNumber()+1)
	if _, ok := v.listings[i][folder+"/"+ocfl.InventoryName]; ok {
		return folder
	}
	return ""
}

func (v *view) declarationFindings(ctx context.Context, blobs blob.Store, c *copies.Copy) []Finding {
	name, text := copies.Declaration(v.Good.Inventory)
	found := copies.ReadSmall(ctx, blobs, c.Object.Join(name))
	if found.Err == nil && found.Text == text {
		return nil
	}
	return []Finding{wrong(c.Root, name, found.Err, "it does not say "+strings.TrimSpace(text)).mendable(Remedy{Step: StepSmall, In: c.Object, Text: text, ETag: found.ETag})}
}
