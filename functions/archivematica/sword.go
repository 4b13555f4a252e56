package archivematica

import (
	"cmp"
	"io"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/beevik/etree"

	"github.com/muniment-archive/muniment/shared/archivematica/holding"
	"github.com/muniment-archive/muniment/shared/archivematica/operations"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/archivematica/sword"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
)

func (c *call) xml(status int, contentType string, doc *etree.Document) error {
	doc.Indent(2)
	c.Writer.Header().Set("Content-Type", contentType)
	c.Writer.WriteHeader(status)
	_, err := doc.WriteTo(c.Writer)
	return err
}

func refuseSword(c *call, status int, message string) error {
	kind := "ErrorBadRequest"
	switch status {
	case http.StatusUnprocessableEntity:
		status, kind = http.StatusPreconditionFailed, "ErrorContent"
	case http.StatusRequestEntityTooLarge:
		kind = "MaxUploadSizeExceeded"
	}
	return c.xml(status, "text/xml", sword.Error(kind, message, host.Now()))
}

func (c *call) links() sword.Links { return sword.Links{Base: c.Base()} }

func (c *call) receipt(status int, p *registry.Package) error {
	c.Writer.Header().Set("Location", c.links().Edit(p.UUID))
	return c.xml(status, "text/xml", c.links().Receipt(p))
}

func serviceDocument(c *call) error {
	sites, err := registry.Sites(c.ctx, c.Host)
	if err != nil {
		return err
	}
	sites = slices.DeleteFunc(sites, func(s registry.Site) bool { return s.Purpose != registry.SwordDeposit || s.Disabled })
	return c.xml(http.StatusOK, "application/atomserv+xml", c.links().Service(sites))
}

func (c *call) collection() (*registry.Site, error) {
	site, err := c.site()
	if err == nil && site.Purpose != registry.SwordDeposit {
		err = fault.New(fault.Invalid, "the location %s is not a SWORD collection: its purpose is %s, not SD", site.UUID, site.Purpose)
	}
	return site, err
}

func (c *call) deposit() (*registry.Package, error) {
	p, err := c.pkg()
	if err == nil && p.Deposit == nil {
		err = fault.New(fault.Invalid, "the package %s is not a SWORD deposit", p.UUID)
	} else if err == nil && p.Status == registry.Deleted {
		err = fault.New(fault.NotFound, "the deposit %s was deleted", p.UUID)
	}
	return p, err
}

func listDeposits(c *call) error {
	site, err := c.collection()
	if err != nil {
		return err
	}
	open := registry.Class{Type: registry.Deposit, Status: registry.Pending, Location: site.UUID}
	deposits, _, err := registry.ListPackages(c.ctx, c.Host, registry.Selection{Class: func(class registry.Class) (bool, error) { return class == open, nil }}, 0, math.MaxInt)
	if err != nil {
		return err
	}
	deposits = slices.DeleteFunc(deposits, func(p registry.Package) bool { return p.Deposit == nil })
	return c.xml(http.StatusOK, "application/atom+xml;type=feed", c.links().Feed(site, deposits, host.Now()))
}

func (c *call) inProgress() (bool, error) {
	more, err := strconv.ParseBool(strings.ToLower(strings.TrimSpace(c.Request.Header.Get("In-Progress"))))
	if err != nil {
		return false, withStatus(http.StatusPreconditionFailed, "The In-Progress header must be set to either true or false.")
	}
	return more, nil
}

// fedoraObject reads the METS in the body. With no body it is nil.
func (c *call) fedoraObject() (*operations.FedoraObject, error) {
	mets, err := io.ReadAll(io.LimitReader(c.Request.Body, maxBody+1))
	switch {
	case err != nil:
		return nil, fault.New(fault.Invalid, "the body could not be read: %w", err)
	case len(mets) > maxBody:
		return nil, fault.New(fault.TooLarge, "the METS is larger than the limit of %d bytes", maxBody)
	case len(mets) == 0:
		return nil, nil
	}
	return operations.ReadFedoraObject(c.Host, mets)
}

var errNoMETS = withStatus(http.StatusPreconditionFailed, "A request body with Fedora METS must be sent.")

func createDeposit(c *call) error {
	site, err := c.collection()
	if err != nil {
		return err
	}
	more, err := c.inProgress()
	if err != nil {
		return err
	}
	object, err := c.fedoraObject()
	if err != nil {
		return err
	} else if object == nil {
		return errNoMETS
	}
	p, err := operations.CreateDeposit(c.ctx, c.Host, site, object.Label)
	if err != nil {
		return err
	}
	return c.addObject(p, object, more)
}

// addObject answers before the files have come. The deposit's state says how that, and any finalising, went.
func (c *call) addObject(p *registry.Package, object *operations.FedoraObject, more bool) error {
	if err := operations.AddObject(c.ctx, c.Host, c.user.Name, p, object); err != nil {
		return err
	}
	if more {
		return c.receipt(http.StatusCreated, p)
	}
	if _, err := operations.Finalise(c.ctx, c.Host, c.user.Name, p); err != nil {
		return err
	}
	return c.receipt(http.StatusOK, p)
}

func getDeposit(c *call) error {
	p, err := c.deposit()
	if err != nil {
		return err
	}
	return c.receipt(http.StatusOK, p)
}

func addToDeposit(c *call) error {
	p, err := c.deposit()
	if err == nil {
		err = operations.RequireOpen(p)
	}
	if err != nil {
		return err
	}
	more, err := c.inProgress()
	if err != nil {
		return err
	}
	switch object, err := c.fedoraObject(); {
	case err != nil:
		return err
	case object != nil:
		return c.addObject(p, object, more)
	case more:
		return errNoMETS
	}
	j, err := operations.Finalise(c.ctx, c.Host, c.user.Name, p)
	if err == nil {
		_, err = c.wait(j)
	}
	if err != nil {
		return err
	}
	return c.receipt(http.StatusOK, p)
}

func putDeposit(c *call) error {
	p, err := c.deposit()
	if err == nil {
		err = operations.RequireOpen(p)
	}
	if err != nil {
		return err
	}
	return c.NoContent()
}

func deleteDeposit(c *call) error {
	return c.emptyDeposit(func(p *registry.Package) { p.Status = registry.Deleted })
}

// emptyDeposit removes all of an open deposit's files, and then changes its record.
func (c *call) emptyDeposit(then func(*registry.Package)) error {
	p, err := c.deposit()
	if err != nil {
		return err
	}
	if err := cmp.Or(operations.RequireOpen(p), notFetching(p)); err != nil {
		return err
	}
	if err := holding.Remove(c.ctx, c.Host, "", p.Place); err != nil {
		return err
	}
	if err := operations.ChangeDeposit(c.ctx, c.Host, p.UUID, func(p *registry.Package) error {
		then(p)
		return notFetching(p)
	}); err != nil {
		return err
	}
	return c.NoContent()
}

func notFetching(p *registry.Package) error {
	if p.Deposit.Fetching > 0 {
		return fault.New(fault.Conflict, "the deposit's files are still being fetched; try again when its state is not incomplete")
	}
	return nil
}

func getState(c *call) error {
	p, err := c.deposit()
	if err != nil {
		return err
	}
	return c.xml(http.StatusOK, "application/atom+xml;type=feed", c.links().State(p, host.Now()))
}
