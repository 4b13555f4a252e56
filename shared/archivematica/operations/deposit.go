package operations

import (
	"bytes"
	"cmp"
	"context"
	"net/url"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/muniment-archive/muniment/shared/archivematica/holding"
	"github.com/muniment-archive/muniment/shared/archivematica/pipelinemets"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/names"
)

// Fetch is a file that a SWORD deposit names.
type Fetch struct {
	URL string `json:"url"`
	// Path is in the deposit.
	Path string `json:"path"`
	MD5  string `json:"md5,omitempty"`
}

// FedoraObject is what a SWORD client's METS asks to be deposited.
type FedoraObject struct {
	ID, Label string
	METS      []byte
	Fetches   []Fetch
}

// safeName makes a name of a label.
func safeName(label string) string {
	name := strings.NewReplacer("/", "-", ":", "-").Replace(strings.TrimSpace(label))
	return strings.TrimLeft(strings.ToValidUTF8(name[:min(len(name), 200)], ""), ".")
}

// ReadFedoraObject reads the METS of a deposit. METS that cannot be used is a
// fault.Unprocessable, and a file that may not be fetched a fault.Invalid.
func ReadFedoraObject(h *host.Host, mets []byte) (*FedoraObject, error) {
	doc, err := pipelinemets.Read(bytes.NewReader(mets))
	if err != nil {
		return nil, fault.New(fault.Unprocessable, "%s", err.Error())
	}
	object := &FedoraObject{ID: doc.ObjectID, Label: doc.Label, METS: mets}
	folder := safeName(object.ID)
	if folder == "" || len(object.ID) > names.MaxName {
		return nil, fault.New(fault.Unprocessable, "the METS needs an OBJID, of at most %d bytes", names.MaxName)
	}
	seen := map[string]bool{}
	for _, file := range doc.Files {
		fetch := Fetch{URL: file.Href, Path: folder}
		if slices.Equal(file.Groups, []string{"DATASTREAMS", "MODS"}) {
			fetch.Path = "submissionDocumentation/mods/" + folder
		} else if !slices.Equal(file.Groups, []string{"DATASTREAMS", "OBJ"}) {
			continue
		}
		target, err := url.Parse(file.Href)
		if err != nil {
			return nil, fault.New(fault.Invalid, "the METS names %.200q, which is not a URL", file.Href)
		}
		name := cmp.Or(file.Title, names.Base(target.Path))
		fetch.Path += "/" + name
		if err := cmp.Or(h.CheckOutbound(target), CheckFileName(name), names.CheckPath(fetch.Path)); err != nil {
			return nil, err
		}
		if seen[fetch.Path] {
			return nil, fault.New(fault.Invalid, "the METS gives two files the title %q; give each its own", name)
		}
		if seen[fetch.Path] = true; strings.EqualFold(file.ChecksumType, "MD5") {
			fetch.MD5 = strings.ToLower(file.Checksum)
		}
		object.Fetches = append(object.Fetches, fetch)
	}
	return object, nil
}

// CheckFileName refuses what is not a single name.
func CheckFileName(name string) error {
	if strings.Contains(name, "/") {
		return fault.New(fault.Invalid, "the file name %.300q has a slash; give a name alone", name)
	}
	return names.CheckPath(name)
}

// CreateDeposit makes an empty deposit in a collection.
func CreateDeposit(ctx context.Context, h *host.Host, site *registry.Site, label string) (p *registry.Package, err error) {
	if safeName(label) == "" || names.CheckLabel(label) != nil {
		return nil, fault.New(fault.Unprocessable, "the METS needs a LABEL to name the deposit, of at most %d bytes", names.MaxLabel)
	}
	if len(site.Pipelines) == 0 {
		return nil, fault.New(fault.Invalid, "the collection %s has no pipeline to send its deposits to", site.UUID)
	}
	id := uuid.NewString()
	if _, err := site.URI(h, id); err != nil {
		return nil, err
	}
	err = registry.Change(ctx, h, func(tx *registry.Tx) error {
		p = tx.Package(id)
		p.Type, p.Status, p.Pipeline, p.Deposit = registry.Deposit, registry.Pending, site.Pipelines[0], &registry.DepositState{Name: label}
		p.Place, p.Stored = registry.Place{Location: site.UUID, Path: id}, host.Now()
		return nil
	})
	return p, err
}

// TransferName returns the name of the folder that a deposit becomes.
func TransferName(p *registry.Package) string { return safeName(p.Deposit.Name) }

// RequireOpen refuses a deposit that can no longer be changed.
func RequireOpen(p *registry.Package) error {
	if p.Status != registry.Pending || p.Job != 0 {
		return fault.New(fault.Invalid, "this deposit has been submitted for processing or deleted, and cannot be changed")
	}
	return nil
}

// ChangeDeposit changes the record of a deposit that is still open.
func ChangeDeposit(ctx context.Context, h *host.Host, id string, change func(*registry.Package) error) error {
	return registry.Change(ctx, h, func(tx *registry.Tx) error {
		p := tx.Package(id)
		if err := RequireOpen(p); err != nil {
			return err
		}
		return change(p)
	})
}

// AddObject keeps a Fedora object's METS in a deposit, and starts to fetch its files.
func AddObject(ctx context.Context, h *host.Host, agent string, p *registry.Package, object *FedoraObject) error {
	root, err := holding.Root(ctx, h, p.Place)
	if err = cmp.Or(err, RequireOpen(p)); err != nil {
		return err
	}
	if _, err := h.Blobs.Put(ctx, root.Join("submissionDocumentation", safeName(object.ID)+"-METS.xml"), bytes.NewReader(object.METS), blob.PutOptions{}); err != nil {
		return err
	}
	j := registry.NewJob(registry.FetchJob, agent)
	j.Package, j.Option = p.UUID, object.ID
	_, err = start(ctx, h, j, &Input{Fetches: object.Fetches}, func(tx *registry.Tx) error {
		p := tx.Package(p.UUID)
		if err := RequireOpen(p); err != nil {
			return err
		}
		p.Deposit.Fetching++
		delete(p.Deposit.Failures, object.ID)
		tx.Begin(j)
		return nil
	})
	return err
}

// Finalise hands a deposit to its pipeline, once its files have been fetched.
func Finalise(ctx context.Context, h *host.Host, agent string, p *registry.Package) (*registry.Job, error) {
	processing, err := registry.PipelineSite(ctx, h, p.Pipeline, registry.Processing)
	if err != nil {
		return nil, registry.Referring(err)
	}
	j := registry.NewJob(registry.FinaliseJob, agent)
	j.Pipeline, j.To.Location = p.Pipeline, processing.UUID
	return start(ctx, h, j, nil, func(tx *registry.Tx) error {
		p := tx.Package(p.UUID)
		if err := RequireOpen(p); err != nil {
			return err
		}
		p.Deposit.Refusal = ""
		return lock(tx, p, j)
	})
}
