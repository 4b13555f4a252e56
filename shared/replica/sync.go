package replica

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"regexp"
	"slices"
	"time"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/copies"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// ErrBusy means that the object is being changed, and should be tried again shortly.
var ErrBusy = errors.New("the object is being changed")

// Progress is how much of one version has been copied. The zero value is the start.
type Progress struct {
	// Made is the version's time, which says which version of which object this is.
	Made   time.Time `json:"made,omitzero"`
	From   int       `json:"from,omitempty"`
	Resume string    `json:"resume,omitempty"`
	// Fresh says that the version's folder was empty at the start, so that all in it is ours to clear away.
	Fresh bool `json:"fresh,omitempty"`
}

// sync is one run of bringing one object in one replica up to date.
type sync struct {
	Queue
	step     *workflow.Step
	pending  *Pending
	progress *Progress
	survey   *copies.Survey
	copy     *copies.Copy
	index    int
}

// Sync makes the replica's object what the catalogue says. If the step's time runs out it is not
// done, and progress says where to go on.
func (q Queue) Sync(ctx context.Context, step *workflow.Step, pending *Pending, progress *Progress) (done bool, err error) {
	s := &sync{Queue: q, step: step, pending: pending, progress: progress, index: 1 + slices.Index(q.Host.Replicas, q.Replica)}
	if pending.Path == "" {
		if err := q.rootFiles(ctx); err != nil {
			return false, err
		}
	}
	row, err := copies.LoadNode(ctx, q.Host, pending.Path)
	node := &row.Value
	switch {
	case err != nil:
		return false, err
	case copies.Busy(node):
		return false, cmp.Or(s.undoIfRemoved(ctx, node), ErrBusy)
	case !node.Exists():
		return true, s.withdraw(ctx)
	case node.ObjectPath == "":
		return true, nil
	}
	done, err = s.object(ctx, node)

	// A removal erases the replicas only after it has changed the node. So either it will find
	// what was just written, or this finds the node changed.
	after, loading := copies.LoadNode(ctx, q.Host, pending.Path)
	if loading != nil {
		return false, loading
	}
	if now := &after.Value; !copies.Same(node, now) || copies.Busy(now) {
		if node.Kind == ocfl.KindGroup && now.Kind == ocfl.KindTombstone {
			return false, cmp.Or(q.Host.Blobs.Erase(ctx, q.Replica.Join(node.ObjectPath)), ErrBusy)
		}
		return false, ErrBusy
	}
	return done, err
}

// undoIfRemoved erases what an earlier run copied of a group that is now being removed.
func (s *sync) undoIfRemoved(ctx context.Context, node *catalogue.Node) error {
	if node.Kind != ocfl.KindTombstone || !node.LockUntil.IsZero() || s.progress.Made.IsZero() {
		return nil
	}
	return s.Host.Blobs.Erase(ctx, s.Replica.Join(node.ObjectPath))
}

func (s *sync) object(ctx context.Context, node *catalogue.Node) (done bool, err error) {
	if s.survey, err = copies.Open(ctx, s.Host, *node); err != nil {
		return false, err
	}
	c := &s.survey.Copies[s.index]
	switch s.copy = c; {
	case s.survey.Good == nil:
		return false, s.survey.Untrusted()
	case copies.Unreadable(c.Top.Err):
		return false, c.Top.Err
	case c.Held == 0 && !c.Ours:
		if err := s.makeRoom(ctx); err != nil {
			return false, err
		}
	}
	head := s.survey.Good.HeadNumber()
	switch {
	case c.Ours && c.Top.HeadNumber() > head:
		return false, fault.New(fault.Conflict, "%s has %d versions, but the catalogue has %d; copy the replica's object into the storage root, and run `muniment rebuild`", c.Object, c.Top.HeadNumber(), head)
	case c.Head > 0 && (!c.Ours || c.Top.HeadNumber() < c.Head):
		return false, fault.New(fault.Damaged, "the inventory of %s is damaged; run `muniment verify --repair`", c.Object)
	case c.Head > c.Held:
		// An earlier run committed this version and got no further, or the mark has been lost.
		good, _ := s.survey.Version(ctx, c.Head)
		if good == nil || good.Digest != c.Top.Digest {
			return false, fault.New(fault.Damaged, "the inventory of %s is not the storage root's; run `muniment verify --repair`", c.Object)
		}
		if err := s.finish(ctx, good); err != nil {
			return false, err
		}
	}
	if err := s.declareRoot(ctx); err != nil {
		return false, err
	}
	files, misplaced := s.survey.Files()
	if len(misplaced) > 0 {
		return false, fault.New(fault.Damaged, "the inventory puts %q in no version's content folder", misplaced[0])
	}
	for versions := 0; c.Head < head; versions++ {
		if s.step.Spent(versions) {
			return false, nil
		}
		if done, err := s.version(ctx, c.Head+1, files); err != nil || !done {
			return false, err
		}
		c.Head++
		*s.progress = Progress{}
	}
	return true, nil
}

// containerFiles matches all that either engine keeps in the object of a container or a tombstone.
var containerFiles = regexp.MustCompile(`^(0=ocfl_object_1\.\d|(v\d+/)?inventory\.json(\.sha\d+)?|v\d+/content/(\.muniment/version\.json|\.fcrepo/fcr-root\.json|fcr-container\.nt))$`)

// occupant looks at what is in an object's place. Inventory is nil if nothing there says what it is.
func (s *sync) occupant(ctx context.Context, object blob.URI) (empty, usersFiles bool, inventory *ocfl.Inventory, err error) {
	listing, err := copies.List(ctx, s.Host.Blobs, object)
	if err != nil || len(listing) == 0 {
		return true, false, nil, err
	}
	for path, entry := range listing {
		usersFiles = usersFiles || entry.Kind != blob.KindFolder && !containerFiles.MatchString(path)
	}
	for _, folder := range []string{ocfl.VersionName(1), ""} {
		data, _, err := blob.ReadAll(ctx, s.Host.Blobs, object.Join(folder, ocfl.InventoryName))
		if copies.Unreadable(err) {
			return false, false, nil, err
		}
		if inventory, err = ocfl.ParseInventory(data); err == nil {
			break
		}
	}
	return false, usersFiles, inventory, nil
}

// purged reports whether an object is known to have been removed: it is older than a removal at its path.
func (s *sync) purged(inventory *ocfl.Inventory) bool {
	if s.pending.Removed.IsZero() || inventory == nil {
		return !s.pending.Removed.IsZero()
	}
	first, _ := inventory.Version(1)
	return first.Created.Before(s.pending.Removed)
}

// makeRoom clears away an earlier object at the same path. Users' files go only if they were
// removed on purpose: a replica may hold the last copy of what the storage root has lost.
func (s *sync) makeRoom(ctx context.Context) error {
	if first, _ := s.survey.Good.Version(1); s.progress.Made.Equal(first.Created) {
		return nil // An earlier run has been here.
	}
	c, node := s.copy, &s.survey.Node
	empty, usersFiles, inventory, err := s.occupant(ctx, c.Object)
	switch {
	case err != nil || empty:
		return err
	case !c.Sound && inventory != nil && copies.Agree(inventory, s.survey.Good.Inventory):
		return nil // This object, not yet committed.
	case !usersFiles || s.purged(inventory):
		c.Head, c.Top.ETag = 0, ""
		return s.Host.Blobs.Erase(ctx, c.Object)
	case inventory == nil && node.Kind == ocfl.KindGroup:
		return nil // Part of a first version.
	}
	return fault.New(fault.Conflict, "%s holds another Archival Group, or another history of this one, and is never overwritten; move it away, or use another replica", c.Object)
}

// withdraw takes out the object of a path that has been purged.
func (s *sync) withdraw(ctx context.Context) error {
	object := s.Replica.Join(ocfl.ObjectPath(ocfl.ObjectID(s.pending.Path)))
	empty, usersFiles, inventory, err := s.occupant(ctx, object)
	if err != nil {
		return err
	}
	if !usersFiles || s.purged(inventory) {
		// Even an empty place may have earlier versions on S3, or an empty folder on a disk.
		if err := s.Host.Blobs.Erase(ctx, object); err != nil {
			return fmt.Errorf("erasing %s: %w", object, err)
		}
	} else if !empty {
		s.step.Log.WarnContext(ctx, "a replica holds a group that the catalogue lacks; it is left as it is", slog.String("object", object.String()))
	}
	return s.Host.Table.Write(ctx, table.Delete(copies.MarkKey(s.Replica, s.pending.Path), table.Always))
}
