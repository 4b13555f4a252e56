package amjobs

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"path"
	"regexp"
	"strings"

	"github.com/muniment-archive/muniment/shared/archive"
	"github.com/muniment-archive/muniment/shared/archivematica/holding"
	"github.com/muniment-archive/muniment/shared/archivematica/operations"
	"github.com/muniment-archive/muniment/shared/archivematica/pointer"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/content"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/record"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// registerCursor is how far a registration has come.
type registerCursor struct {
	// After is the last package seen, by the order of candidates.
	After                       string
	Registered, Known, Rejected int
	Unbounded                   bool
}

var (
	errKnown = errors.New("the package is already registered")
	errLong  = errors.New("the package needs a run with no deadline")
)

// register reads each package in a store that has no record, and makes one. It changes nothing in the store.
func (r *run) register() error {
	at, err := workflow.DecodeCursor[registerCursor](r.step.Cursor)
	if err != nil {
		return err
	}
	site, err := r.site(r.job.To.Location)
	if err != nil {
		return err
	}
	ledger, count := job.Open(r.host, r.job.Name), 0
	for candidate, err := range r.candidates(site, at.After) {
		if err != nil {
			return err
		}
		if r.step.Spent(count) {
			r.step.Continue(workflow.EncodeCursor(at))
			return nil
		}
		path := strings.TrimSuffix(candidate, "/")
		if site.InRepository() {
			err = r.registerGroup(site, path)
		} else {
			err = r.registerFolder(site, path, at.Unbounded)
		}
		switch {
		case err == nil:
			at.Registered++
		case errors.Is(err, errKnown):
			at.Known++
		case errors.Is(err, errLong):
			at.Unbounded = true
			r.step.Unbounded(workflow.EncodeCursor(at))
			return nil
		case fault.KindOf(err) == "" && !errors.Is(err, blob.ErrNotRegular) && !errors.Is(err, blob.ErrDenied):
			return err
		default:
			if err := ledger.AddErrors(r.ctx, derivedID(path), []fault.Item{{Path: strings.ToValidUTF8(path, "\uFFFD"), Message: err.Error()}}); err != nil {
				return err
			}
			at.Rejected++
		}
		at.After, count = candidate, count+1
	}
	rejects, err := ledger.Errors(r.ctx)
	if err == nil && len(rejects) > 0 {
		_, err = blob.Save(r.ctx, r.host.Blobs, operations.RejectsURI(r.host, r.job), rejects, blob.PutOptions{})
	}
	if err != nil {
		return err
	}
	return r.change(func(_ *registry.Tx, j *registry.Job) error {
		j.Result = fmt.Sprintf("%d registered, %d already known, %d could not be registered", at.Registered, at.Known, at.Rejected)
		return nil
	})
}

var (
	quad       = regexp.MustCompile(`^[0-9a-f]{4}/$`)
	uuidAtEnd  = regexp.MustCompile(`[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}$`)
	quadsDepth = 8
)

// candidates yields, in order, the paths after a given one that may be packages. A folder's ends in a slash.
func (r *run) candidates(site *registry.Site, after string) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		if site.InRepository() {
			for node, err := range catalogue.New(r.host).Children(r.ctx, site.Container()) {
				if (err != nil || node.Kind == ocfl.KindGroup && node.Path > after) && !yield(node.Path, err) {
					return
				}
			}
			return
		}
		var walk func(folder string, levels int) bool
		walk = func(folder string, levels int) bool {
			uri, err := site.URI(r.host, strings.TrimSuffix(folder, "/"))
			if err != nil {
				return yield("", err)
			}
			for info, err := range r.host.Blobs.List(r.ctx, uri, blob.ListOptions{Shallow: true}) {
				name := names.Base(info.URI.Key)
				if info.Kind == blob.KindFolder {
					name += "/"
				}
				more := true
				switch path := folder + name; {
				case err != nil:
					more = yield("", err)
				case levels > 0 && quad.MatchString(name) && (path > after || strings.HasPrefix(after, path)):
					more = walk(path, levels-1)
				case levels == 0 && path > after && !strings.HasPrefix(name, ".") && !isPointerName(name):
					more = yield(path, nil)
				}
				if !more {
					return false
				}
			}
			return true
		}
		if site.Purpose == registry.Backlog {
			walk("originals/", 0)
		} else {
			walk("", quadsDepth)
		}
	}
}

func isPointerName(name string) bool {
	return strings.HasPrefix(name, "pointer.") && strings.HasSuffix(name, ".xml")
}

// unknown returns errKnown for a package whose record names this place, and a fault if it names another.
func unknown(p *registry.Package, place registry.Place) error {
	switch {
	case p.Held() && p.Location == place.Location && p.Path == place.Path:
		return errKnown
	case p.Held() || p.Job != 0 || p.Request != 0 || p.Deposit != nil:
		return fault.New(fault.Conflict, "the package %s is already at %q in the location %s", p.UUID, p.Path, p.Location)
	}
	return nil
}

func (r *run) registerFolder(site *registry.Site, at string, unbounded bool) error {
	id := strings.ReplaceAll(names.Parent(at), "/", "")
	if site.Purpose == registry.Backlog {
		id = uuidAtEnd.FindString(archive.Stem(at))
	}
	id, err := registry.ParseUUID(id)
	if err != nil {
		return fault.New(fault.Invalid, "its name does not end in a UUID")
	}
	place := registry.Place{Location: site.UUID, Path: at, Notes: r.job.Name}
	if p, err := registry.LoadPackage(r.ctx, r.host, id); err == nil {
		if err := unknown(p, place); err != nil {
			return err
		}
	} else if !fault.Is(err, fault.NotFound) {
		return err
	}
	o, err := holding.ListAt(r.ctx, r.host, site, at)
	switch {
	case err != nil:
		return err
	case len(o.Files) == 0 || names.CheckPath(at) != nil || o.Name == holding.RecordFolder:
		return fault.New(fault.Invalid, "it has no files, or a name that cannot be kept")
	case !unbounded && (o.Size() > shortBytes || len(o.Files) > shortFiles):
		return errLong
	}
	if err := r.digest(o); err != nil {
		return err
	}
	place.Single, place.Size, place.Files = o.Single, o.Size(), len(o.Files)
	p := &registry.Package{UUID: id, Type: operations.StoredTypes[site.Purpose], Pipeline: r.job.Pipeline, Place: place, Stored: o.Files[0].Modified.UTC()}
	if o.Single && p.IsAIP() {
		if o.Pointer, err = r.registerPointer(site, p, o); err != nil {
			return err
		}
	}
	if err := holding.Save(r.ctx, r.host, id, place, *o, o.Pointer); err != nil {
		return err
	}
	// A DIP's name ends with its AIP's UUID.
	if aip, err := registry.ParseUUID(uuidAtEnd.FindString(archive.Stem(at))); err == nil && p.Type == registry.DIP {
		p.Related = []string{aip}
	}
	return r.enrol(site, p)
}

// registerPointer adopts the former Storage Service's pointer file, whose digest the package must have, or else makes one.
func (r *run) registerPointer(site *registry.Site, p *registry.Package, o *holding.Holding) (*holding.File, error) {
	input, err := r.input()
	if err != nil {
		return nil, err
	}
	facts := pointer.Facts{UUID: p.UUID, Name: o.Name, Sum: o.Files[0].Sum, Time: r.job.Created}
	var data []byte
	if !input.Pointers.IsZero() {
		data, err = r.adopt(input.Pointers.Join(registry.Quads(p.UUID), "pointer."+p.UUID+".xml"), facts)
	}
	if err == nil && data == nil {
		if facts.Format, err = o.Format(r.ctx, r.host); err == nil {
			data, err = pointer.Make(facts)
		}
	}
	if err == nil {
		data, err = pointer.Relocate(data, path.Join(site.Path(), p.Path))
	}
	if err != nil {
		return nil, err
	}
	file, err := holding.Put(r.ctx, r.host, holding.PointerURI(r.host, p.UUID, p.Place), bytes.NewReader(data))
	return &file, err
}

// registerGroup makes a package's record again from its group's latest version.
func (r *run) registerGroup(site *registry.Site, path string) error {
	group, tree, err := catalogue.New(r.host).Open(r.ctx, path, "")
	if err != nil {
		return err
	}
	file, ok := tree.File(holding.RecordFile)
	if len(tree.Files) == 0 {
		return errKnown // It was moved away.
	} else if !ok || file.Size > pointer.MaxSize {
		return fault.New(fault.Invalid, "it is not a package: it has no usable %s", holding.RecordFile)
	}
	data, err := content.Read(r.ctx, r.host.Blobs, group.Origin(file), file)
	if err != nil {
		return err
	}
	described, err := record.Unmarshal[groupRecord](data)
	if id, _ := registry.ParseUUID(described.UUID); err != nil || id == "" || id != described.UUID || described.Type == "" || names.CheckPath(described.Path) != nil {
		return fault.New(fault.Invalid, "its %s cannot be read", holding.RecordFile)
	}
	place := registry.Place{Location: site.UUID, Path: described.Path, Group: path, Version: group.Head}
	_, files := tree.Below(place.Name())
	if single, ok := tree.File(place.Name()); ok {
		place.Single, files = true, []ocfl.File{*single}
	}
	place.Files, place.Size = len(files), (&ocfl.Tree{Files: files}).Bytes()
	if _, err := registry.LoadPipeline(r.ctx, r.host, described.Pipeline); fault.Is(err, fault.NotFound) && r.job.Pipeline != "" {
		described.Pipeline = r.job.Pipeline
	}
	return r.enrol(site, &registry.Package{
		UUID: described.UUID, Type: described.Type, Pipeline: described.Pipeline, Place: place, Stored: group.Version.Time, Related: described.Related, Groups: []string{path},
	})
}

func (r *run) enrol(site *registry.Site, found *registry.Package) error {
	var related []string
	for _, id := range found.Related {
		if p, err := registry.LoadPackage(r.ctx, r.host, id); err == nil {
			related = append(related, p.UUID)
		} else if !fault.Is(err, fault.NotFound) {
			return err
		}
	}
	err := registry.Change(r.ctx, r.host, func(tx *registry.Tx) error {
		p := tx.Package(found.UUID)
		if err := unknown(p, found.Place); err != nil {
			return err
		}
		// The bytes are there already, so no quota can refuse them.
		if err := tx.Reserve(site, p.UUID, found.Place, found.Size); err != nil {
			return err
		}
		p.Type, p.Status, p.Pipeline, p.Stored, p.Groups = found.Type, registry.Uploaded, found.Pipeline, found.Stored, append(p.Groups, found.Groups...)
		tx.Occupy(site, p, found.Place)
		for _, id := range related {
			operations.Relate(tx, p, id)
		}
		return nil
	})
	if err != nil || found.Type != registry.Transfer {
		return err
	}
	return r.index(found)
}
