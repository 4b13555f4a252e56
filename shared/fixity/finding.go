package fixity

import (
	"cmp"
	"errors"
	"slices"
	"unicode/utf8"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/copies"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

// Finding is one thing wrong with one stored file.
type Finding struct {
	// Kind is one of model's.
	Kind string `json:"kind"`
	// Root is the storage root or replica, and File is below the object's root there. For the
	// storage root's own files it is below Root.
	Root blob.URI `json:"root"`
	File string   `json:"file"`
	// Raw is File if that is not UTF-8, which JSON would alter.
	Raw    []byte   `json:"raw,omitempty"`
	Paths  []string `json:"paths,omitempty"`
	Detail string   `json:"detail"`

	Remedy   *Remedy  `json:"remedy,omitempty"`
	Repaired bool     `json:"repaired,omitempty"`
	Repair   string   `json:"repair,omitempty"`
	SetAside blob.URI `json:"setAside,omitzero"`
}

// Remedy is how a finding can be mended.
type Remedy struct {
	Step Step `json:"step"`
	// In is the folder that the finding's File is below.
	In blob.URI `json:"in"`
	// The right bytes have the Digest, and are the Text or are in one of the Sources.
	Algorithm string     `json:"algorithm,omitempty"`
	Digest    string     `json:"digest,omitempty"`
	Text      string     `json:"text,omitempty"`
	Sources   []blob.URI `json:"sources,omitempty"`
	// ETag is that of the small file that was found wrong, which is replaced only if it still has it.
	ETag string `json:"etag,omitempty"`
	// Size is the most bytes that there are to move.
	Size int64 `json:"size,omitempty"`
}

// Step orders remedies, so that a root inventory never comes back before what it names.
type Step int

// The steps of a repair.
const (
	StepRemove Step = iota + 1
	StepContent
	StepSmall
	StepRootInventory
	StepRootSidecar
)

const (
	isMissing  = "it is not there"
	notRegular = "it is, or lies behind, a symbolic link or special file"
)

func newFinding(kind string, root blob.URI, file, detail string) Finding {
	f := Finding{Kind: kind, Root: root, File: file, Detail: detail}
	if !utf8.ValidString(file) {
		f.Raw = []byte(file)
	}
	return f
}

// wrong returns the finding for a file that gave an error, or else had other bytes.
func wrong(root blob.URI, file string, err error, changed string) Finding {
	switch {
	case errors.Is(err, blob.ErrNotFound):
		return newFinding(model.FindingMissing, root, file, isMissing)
	case errors.Is(err, blob.ErrNotRegular):
		return newFinding(model.FindingChanged, root, file, notRegular)
	case copies.Unreadable(err):
		return newFinding(model.FindingUnreadable, root, file, "it could not be checked: "+err.Error())
	}
	return newFinding(model.FindingChanged, root, file, changed)
}

// mendable gives a finding a remedy, unless it is not known to be damage.
func (f Finding) mendable(remedy Remedy) Finding {
	if f.Kind != model.FindingUnreadable {
		f.Remedy = &remedy
	}
	return f
}

func (f *Finding) name() string {
	if f.Raw != nil {
		return string(f.Raw)
	}
	return f.File
}

// tidy sorts findings, and drops those that say the same of a file as an earlier one.
func tidy(findings []Finding) []Finding {
	compare := func(a, b Finding) int {
		return cmp.Or(cmp.Compare(a.name(), b.name()), cmp.Compare(a.Root.Key, b.Root.Key), cmp.Compare(a.Root.Bucket, b.Root.Bucket), cmp.Compare(a.Kind, b.Kind))
	}
	slices.SortStableFunc(findings, compare)
	return slices.CompactFunc(findings, func(a, b Finding) bool { return compare(a, b) == 0 })
}

// outcome sums findings up. What could not be read is never intact.
func outcome(findings []Finding) string {
	result := model.FixityIntact
	for _, f := range findings {
		switch {
		case f.Kind == model.FindingUnreadable:
			result = model.FixityUnchecked
		case !f.Repaired:
			return model.FixityDamaged
		case result == model.FixityIntact:
			result = model.FixityRepaired
		}
	}
	return result
}

// maxPaths is how many of a file's names a finding gives.
const maxPaths = 10

// nameFiles gives each finding about content the names that those bytes have, the latest version's first.
func nameFiles(inv *ocfl.Inventory, findings []Finding) {
	byFile := map[string][]*Finding{}
	for i := range findings {
		byFile[findings[i].File] = append(byFile[findings[i].File], &findings[i])
	}
	byDigest := map[string][]*Finding{}
	for digest, paths := range inv.Manifest {
		for _, path := range paths {
			if found := byFile[path]; found != nil {
				byDigest[digest] = append(byDigest[digest], found...)
			}
		}
	}
	for number := inv.HeadNumber(); number > 0 && len(byDigest) > 0; number-- {
		state, _ := inv.State(number) // A state that cannot be read is a finding of its own.
		names := map[string][]string{}
		for path, digest := range state {
			if byDigest[digest] != nil {
				names[digest] = append(names[digest], path)
			}
		}
		for digest, paths := range names {
			slices.Sort(paths)
			for _, f := range byDigest[digest] {
				f.Paths = paths[:min(len(paths), maxPaths)]
			}
			delete(byDigest, digest)
		}
	}
}
