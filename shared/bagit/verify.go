package bagit

import (
	"fmt"
	"slices"
	"strings"
)

// Verify judges the bag by its files' real digests, keyed by path; Needs says
// which are wanted. exempt holds the paths that Muniment itself wrote, edited or
// deleted after the bag was made. They need no digest, and are never at fault.
func (b *Bag) Verify(digests map[string]Digests, exempt map[string]bool) Report {
	r := Report{Findings: slices.Clone(b.parsing.Findings), Warnings: slices.Clone(b.parsing.Warnings)}
	b.checkListed(&r, digests, exempt)
	b.checkUnlisted(&r, exempt)
	// Any other finding explains a wrong total better than the total does.
	if r.Valid() {
		b.checkOxum(&r, exempt)
	}
	slices.SortStableFunc(r.Findings, func(x, y Finding) int { return strings.Compare(x.Path, y.Path) })
	return r
}

func (b *Bag) checkListed(r *Report, digests map[string]Digests, exempt map[string]bool) {
	missing := map[string]string{} // the tag file that lists each
	for _, m := range b.manifests {
		for path, expected := range m.digests {
			switch actual := strings.ToLower(digests[path][m.algorithm]); {
			case exempt[path]:
			case !b.has(path):
				missing[path] = m.name
			case actual == "":
				r.find(Unchecked, path, "could not be checked, because its %s digest has not been computed", m.algorithm)
			case actual != expected:
				r.Findings = append(r.Findings, Finding{
					Kind: Changed, Path: path, Algorithm: m.algorithm, Expected: expected, Actual: actual,
					Message: fmt.Sprintf("has changed: %s lists %s, but its %s digest is %s", m.name, expected, m.algorithm, actual),
				})
			}
		}
	}
	for path := range b.fetched {
		if !b.has(path) && !exempt[path] {
			delete(missing, path)
			r.find(Missing, path, "is missing: %s lists it, but Muniment never fetches files, so add it to the bag", FetchFile)
		}
	}
	for path, name := range missing {
		r.find(Missing, path, "is missing: %s lists it, but it is not in the bag", name)
	}
}

// checkUnlisted wants each payload file in every manifest, or before version 1.0 in any.
func (b *Bag) checkUnlisted(r *Report, exempt map[string]bool) {
	manifests := b.payloadManifests()
	for path := range b.sizes {
		if IsTagFile(path) || exempt[path] {
			continue
		}
		var lacking []string
		for _, m := range manifests {
			if _, listed := m.digests[path]; !listed {
				lacking = append(lacking, m.name)
			}
		}
		if len(lacking) > 0 && (b.isRFC() || len(lacking) == len(manifests)) {
			r.find(Unlisted, path, "is in the bag, but not listed in %s", strings.Join(lacking, " or "))
		}
	}
}
