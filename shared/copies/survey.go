// Package copies looks at one OCFL object in the storage root and in every replica together:
// which inventory can be trusted, how many versions each copy must hold, and where good bytes
// may be had. It knows OCFL and nothing of the engine that wrote it.
package copies

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/table"
)

// ReadNeeds is what a Survey needs.
var ReadNeeds = need.Of(catalogue.NodeNeeds, need.OCFL(need.Read), need.Replicas(need.Read), need.Table(table.Audit, need.Read))

var algorithms = []string{"sha256", "sha512"}

// Roots returns the storage root and then each replica.
func Roots(h *host.Host) []blob.URI { return append([]blob.URI{h.Root}, h.Replicas...) }

// Copy is the object in one storage root.
type Copy struct {
	Root, Object blob.URI
	// Top is the root inventory. Sound says that a sidecar vouches for it, and Ours that it
	// also tells this object's history, up to its own head, which may be a later one.
	Top         Pair
	Sound, Ours bool
	// Held is the last version that is known to have been copied here. In the storage root it is the head.
	Held int
	// Head is the last version that the copy must hold. A replica that lags has a lower one than the survey.
	Head int
}

// Survey is an object's copies. The first is in the storage root.
type Survey struct {
	Node catalogue.Node
	// Good is the inventory of the version that the node names, or nil if no copy has one that can be trusted.
	Good   *Good
	Copies []Copy
	// Tried is where Good was looked for.
	Tried []Pair

	blobs blob.Store
}

// Open surveys a node's object. What cannot be read is noted in the survey, and is no error.
func Open(ctx context.Context, h *host.Host, node catalogue.Node) (*Survey, error) {
	s := &Survey{Node: node, blobs: h.Blobs}
	reader := &pairs{blobs: h.Blobs}
	// A mark is written after what it vouches for, so it is read before.
	marks := make([]Mark, 1+len(h.Replicas))
	for i, root := range Roots(h) {
		if i > 0 {
			var err error
			if marks[i], err = LoadMark(ctx, h, root, node.Path); err != nil {
				return nil, err
			}
		}
		c := Copy{Root: root, Object: root.Join(node.ObjectPath)}
		c.Top = reader.read(ctx, c.Object, algorithms...)
		s.Copies, s.Tried = append(s.Copies, c), append(s.Tried, c.Top)
	}
	if head := s.headFolder(ctx, reader); head != "" {
		for _, c := range s.Copies {
			s.Tried = append(s.Tried, reader.read(ctx, c.Object.Join(head), algorithms...))
		}
	}
	s.Good = elect(s.Tried, func(inv *ocfl.Inventory) bool { return s.versionIn(inv) == inv.HeadNumber() })
	for i := range s.Copies {
		s.place(ctx, i, marks[i])
	}
	return s, ctx.Err()
}

// versionIn returns the number that an inventory gives the node's version, or 0. The catalogue
// counts only a group's versions, but it has the times of every object's first and last.
func (s *Survey) versionIn(inv *ocfl.Inventory) int {
	if first, _ := inv.Version(1); !first.Created.Equal(s.Node.Created.Time) {
		return 0
	}
	for number := inv.HeadNumber(); number > 0; number-- {
		if version, _ := inv.Version(number); version.Created.Equal(s.Node.Modified.Time) && (s.Node.Head == 0 || s.Node.Head == number) {
			return number
		}
	}
	return 0
}

// headFolder names the folder of the node's version, or returns "" if that cannot be told.
func (s *Survey) headFolder(ctx context.Context, reader *pairs) string {
	for _, c := range s.Copies {
		if c.Top.Parsed != nil && s.versionIn(c.Top.Inventory) > 0 {
			return Folder(c.Top.Inventory, s.versionIn(c.Top.Inventory))
		}
	}
	if s.Node.Head > 0 {
		return ocfl.VersionName(s.Node.Head)
	}
	for number, found := 1, true; found; number++ {
		found = false
		for _, c := range s.Copies {
			p := reader.read(ctx, c.Object.Join(ocfl.VersionName(number)))
			if p.Parsed != nil && s.versionIn(p.Inventory) == number {
				return ocfl.VersionName(number)
			}
			found = found || p.Err == nil
		}
	}
	return ""
}

// place works out what one copy must hold.
func (s *Survey) place(ctx context.Context, i int, mark Mark) {
	c := &s.Copies[i]
	if top := c.Top; top.Parsed != nil {
		c.Sound = top.Sidecar.Vouches(top.Digest) || slices.ContainsFunc(s.Copies, func(other Copy) bool {
			return ReadSmall(ctx, s.blobs, other.Object.Join(Folder(top.Inventory, top.HeadNumber()), top.SidecarName())).Vouches(top.Digest)
		})
	}
	if s.Good == nil {
		if c.Held = mark.Version; i == 0 {
			c.Held = max(1, s.Node.Head)
		}
		return
	}
	head := s.Good.HeadNumber()
	c.Ours = c.Sound && Agree(c.Top.Inventory, s.Good.Inventory)
	if version, ok := s.Good.Version(mark.Version); ok && version.Created.Equal(mark.Made) {
		c.Held = mark.Version
	}
	switch {
	case i == 0:
		c.Held, c.Head = head, head
	case c.Ours:
		c.Head = max(c.Held, min(head, c.Top.HeadNumber()))
	case c.Held > 0 || c.Top.Err == nil && !c.Sound:
		// Its root inventory is lost. A version's sidecar is written after its files, so those say how far it had got.
		for c.Head = c.Held; c.Head < head; c.Head++ {
			if _, err := s.blobs.Stat(ctx, c.Object.Join(Folder(s.Good.Inventory, c.Head+1), s.Good.SidecarName())); err != nil {
				break
			}
		}
	}
}

// Folder returns the name of a version's folder, padded if the inventory's are.
func Folder(inv *ocfl.Inventory, number int) string {
	if strings.HasPrefix(inv.Head, "v0") {
		return fmt.Sprintf("v%0*d", len(inv.Head)-1, number)
	}
	return ocfl.VersionName(number)
}

// Version reads a version's inventory in every copy, and returns the one that can be trusted, or
// nil. The survey must have a Good.
func (s *Survey) Version(ctx context.Context, number int) (*Good, []Pair) {
	reader := &pairs{blobs: s.blobs, seen: []*Parsed{s.Good.Parsed}}
	found := make([]Pair, len(s.Copies))
	for i, c := range s.Copies {
		found[i] = reader.read(ctx, c.Object.Join(Folder(s.Good.Inventory, number)), s.Good.DigestAlgorithm)
	}
	if number == s.Good.HeadNumber() {
		return s.Good, found
	}
	all := slices.Clone(found)
	for _, c := range s.Copies {
		if top := c.Top; top.Parsed != nil && top.HeadNumber() == number {
			top.Parsed = reader.parse(top.Data)
			all = append(all, top)
		}
	}
	return elect(all, func(inv *ocfl.Inventory) bool { return inv.HeadNumber() == number && Agree(inv, s.Good.Inventory) }), found
}

// File is a content file that the inventory names.
type File struct {
	// Path is below the object's root, and Digest is in lower case.
	Path, Digest string
	Version      int
}

// Files returns the content files in order of path, and apart from them any path that lies in no version's content folder.
func (s *Survey) Files() (files []File, misplaced []string) {
	inv := s.Good.Inventory
	content := cmp.Or(inv.ContentDirectory, "content") + "/"
	files = make([]File, 0, len(inv.Manifest))
	for digest, paths := range inv.Manifest {
		for _, path := range paths {
			folder, rest, _ := strings.Cut(path, "/")
			_, known := inv.Versions[folder]
			if whole := "/" + path + "/"; !known || !strings.HasPrefix(rest, content) || strings.Contains(whole, "/../") || strings.Contains(whole, "/./") || strings.Contains(whole, "//") {
				misplaced = append(misplaced, path)
			} else {
				files = append(files, File{path, strings.ToLower(digest), ocfl.VersionNumber(folder)})
			}
		}
	}
	slices.SortFunc(files, func(a, b File) int { return strings.Compare(a.Path, b.Path) })
	slices.Sort(misplaced)
	return files, misplaced
}

// Declaration returns the name and text of the file that declares the object.
func Declaration(inv *ocfl.Inventory) (name, text string) {
	if strings.Contains(inv.Type, "/1.0/") {
		return "0=ocfl_object_1.0", "ocfl_object_1.0\n"
	}
	return ocfl.ObjectDeclaration, "ocfl_object_1.1\n"
}

// Untrusted returns why there is no Good.
func (s *Survey) Untrusted() error {
	var errs []error
	for _, p := range s.Tried {
		for _, err := range []error{p.Err, p.Sidecar.Err} {
			if Unreadable(err) {
				errs = append(errs, err)
			}
		}
	}
	return cmp.Or(errors.Join(errs...), (&ocfl.Object{Path: s.Node.ObjectPath}).Damaged("no copy of its inventory can be trusted"))
}
