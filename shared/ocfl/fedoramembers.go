package ocfl

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl/fcrepo"
)

// fedoraReaders hides the latency of S3: every member has two small files to read.
const fedoraReaders = 32

// members gathers the files and folders of one version of a group that Fedora wrote.
type members struct {
	*Object
	state map[string]string
	// The version before, if it is known: its state, and its entries by the paths that Fedora has them under.
	oldState   map[string]string
	oldFiles   map[string]*File
	oldFolders map[string]*Entry

	mu   sync.Mutex // guards all below
	tree *Tree
	// latest is the last change to any resource.
	latest Stamp
}

// readMembers fills in a group's tree, and returns the agent of the latest change. The group's own
// header does not say who changed a member, and the inventory always names the administrator.
func (o *Object) readMembers(ctx context.Context, tree *Tree, root *fcrepo.Resource, state map[string]string, previous *Tree) (author string, err error) {
	m := &members{Object: o, state: state, tree: tree, latest: Stamp{root.Modified, root.ModifiedBy}}
	if err := m.remember(previous); err != nil {
		return "", err
	}
	for logical := range state {
		if _, ok := state[fcrepo.HeaderPath(logical)]; !ok && !fcrepo.IsOwn(logical) {
			return "", o.Damaged("version %d has the file %q, but no Fedora header for it", tree.Version, logical)
		}
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(fedoraReaders)
	for logical := range state {
		if stored, ok := fcrepo.MemberOf(logical); ok && !m.carryOver(stored) {
			group.Go(func() error { return m.read(ctx, stored) })
		}
	}
	if err := group.Wait(); err != nil {
		return "", err
	}
	return m.latest.Agent, m.finish()
}

func (m *members) remember(previous *Tree) (err error) {
	if previous == nil || previous.Kind != KindGroup || previous.Version != m.tree.Version-1 {
		return nil
	}
	if m.oldState, err = m.State(previous.Version); err != nil {
		return m.Damaged("%w", err)
	}
	m.oldFiles, m.oldFolders = make(map[string]*File, len(previous.Files)), make(map[string]*Entry, len(previous.Folders))
	for i := range previous.Files {
		file := &previous.Files[i]
		m.oldFiles[cmp.Or(file.Stored, file.Path)] = file
	}
	for i := range previous.Folders {
		folder := &previous.Folders[i]
		// A ghost node has no Stored, so it gives way to a folder that is really there.
		if stored := cmp.Or(folder.Stored, folder.Path); folder.Stored != "" || m.oldFolders[stored] == nil {
			m.oldFolders[stored] = folder
		}
	}
	return nil
}

// carryOver takes a member from the version before, if none of its files has changed.
func (m *members) carryOver(stored string) bool {
	for _, logical := range []string{fcrepo.HeaderPath(stored), stored, fcrepo.TriplesPath(stored, false), fcrepo.TriplesPath(stored, true)} {
		if m.state[logical] != m.oldState[logical] {
			return false
		}
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	switch file, folder := m.oldFiles[stored], m.oldFolders[stored]; {
	case m.state[stored] == "" && m.state[fcrepo.TriplesPath(stored, true)] == "": // still a tombstone
	case m.state[stored] != "" && file != nil:
		m.tree.Files = append(m.tree.Files, *file)
	case m.state[stored] == "" && folder != nil:
		m.tree.Folders = append(m.tree.Folders, *folder)
	default:
		return false
	}
	return true
}

func (m *members) read(ctx context.Context, stored string) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	r, err := m.FedoraMember(ctx, m.state, stored)
	if err != nil {
		return err
	}
	path := r.UserPath(stored)
	file := File{Entry: Entry{
		Path: path, Name: r.Name(path), Created: Stamp{r.Created.UTC(), r.Creator()}, Modified: Stamp{r.Modified.UTC(), r.Modifier()},
	}}
	if stored != path {
		file.Stored = stored
	}
	if err := names.CheckPath(path); err != nil && !r.Deleted {
		return fault.New(fault.Unprocessable, "%s cannot be read: %w", m.ID, err)
	}
	if r.Model == fcrepo.Binary && !r.Deleted {
		if err := m.describeBytes(ctx, &file, r, stored); err != nil {
			return err
		}
	} else if m.state[stored] != "" {
		return m.Damaged("version %d has the file %q, but its header is not that of a file", m.tree.Version, stored)
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if order := cmp.Or(r.Modified.Compare(m.latest.Time), strings.Compare(r.ModifiedBy, m.latest.Agent)); order > 0 {
		m.latest = Stamp{r.Modified, r.ModifiedBy}
	}
	switch {
	case r.Deleted:
	case r.Model == fcrepo.Binary:
		m.tree.Files = append(m.tree.Files, file)
	default:
		m.tree.Folders = append(m.tree.Folders, file.Entry)
	}
	return nil
}

func (m *members) describeBytes(ctx context.Context, file *File, r *fcrepo.Resource, stored string) (err error) {
	digest, ok := m.state[stored]
	switch {
	case !ok && r.ExternalURL != "":
		return fault.New(fault.Unprocessable, "%q in %s is only a link to %s: its bytes are not in the storage root", file.Path, m.ID, r.ExternalURL)
	case !ok:
		return m.Damaged("version %d has a header for %q, but not the file", m.tree.Version, stored)
	}
	file.ContentType = cmp.Or(r.Literals[fcrepo.ContentType], r.MimeType, "application/octet-stream")
	if file.ContentPath, err = m.ContentPath(digest); err != nil {
		return err
	}
	file.SHA256 = m.knownSHA256(r, digest)
	switch old := m.oldFiles[stored]; {
	case file.SHA256 != "" && r.Size != nil && *r.Size >= 0:
		file.Size = *r.Size
	case old != nil && old.ContentPath == file.ContentPath:
		file.Sum = old.Sum
	default:
		file.Sum, err = m.measure(ctx, file.ContentPath, digest)
	}
	return err
}

// knownSHA256 is the inventory's digest, or else the one that Fedora checked on upload, if any.
func (m *members) knownSHA256(r *fcrepo.Resource, digest string) string {
	if m.DigestAlgorithm == "sha256" {
		return strings.ToLower(digest)
	}
	for _, urn := range r.Digests {
		for _, prefix := range []string{"urn:sha-256:", "urn:sha256:"} {
			if sum, ok := strings.CutPrefix(strings.ToLower(urn), prefix); ok && len(sum) == 2*sha256.Size {
				return sum
			}
		}
	}
	return ""
}

// measure reads a file to find its SHA-256. The inventory's digest must vouch for the same
// bytes, or damage would be taken for the truth from then on.
func (m *members) measure(ctx context.Context, contentPath, digest string) (blob.Sum, error) {
	ours, theirs := sha256.New(), m.NewHash()
	size, _, err := blob.Feed(ctx, m.blobs, m.URI.Join(contentPath), blob.Pause{}, ours, theirs)
	switch {
	case errors.Is(err, blob.ErrNotFound):
		return blob.Sum{}, m.Damaged("%s is missing", contentPath)
	case err != nil:
		return blob.Sum{}, err
	case !strings.EqualFold(hex.EncodeToString(theirs.Sum(nil)), digest):
		return blob.Sum{}, m.Damaged("%s does not match its digest", contentPath)
	}
	return blob.Sum{SHA256: hex.EncodeToString(ours.Sum(nil)), Size: size}, nil
}

// finish lists the ghost nodes, folders that Fedora was never asked to make, and checks that the result is a tree.
func (m *members) finish() error {
	tree := m.tree
	isFolder := make(map[string]bool, len(tree.Files)+len(tree.Folders))
	paths := make([]string, 0, len(tree.Files)+len(tree.Folders))
	for _, folder := range tree.Folders {
		isFolder[folder.Path], paths = true, append(paths, folder.Path)
	}
	for i := range tree.Files {
		isFolder[tree.Files[i].Path], paths = false, append(paths, tree.Files[i].Path)
	}
	if len(isFolder) != len(paths) {
		return m.Damaged("version %d has %d files and folders, but only %d paths for them", tree.Version, len(paths), len(isFolder))
	}
	for _, path := range paths {
		for parent := names.Parent(path); parent != "" && !isFolder[parent]; parent = names.Parent(parent) {
			if _, isFile := isFolder[parent]; isFile {
				return m.Damaged("in version %d, %q is both a file and a folder", tree.Version, parent)
			}
			isFolder[parent] = true
			tree.Folders = append(tree.Folders, Entry{Path: parent, Name: names.Base(parent), Created: tree.Created, Modified: tree.Created})
		}
	}
	tree.Sort()
	return nil
}
