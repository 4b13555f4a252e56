package archivematica

import (
	"cmp"
	"errors"
	"mime"
	"net/http"
	"strings"

	"github.com/muniment-archive/muniment/shared/archivematica/holding"
	"github.com/muniment-archive/muniment/shared/archivematica/operations"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/names"
)

// openDeposit returns a deposit that can still be changed, and its folder.
func (c *call) openDeposit() (*registry.Package, blob.URI, error) {
	p, err := c.deposit()
	if err != nil {
		return nil, blob.URI{}, err
	}
	root, err := holding.Root(c.ctx, c.Host, p.Place)
	return p, root, cmp.Or(operations.RequireOpen(p), err)
}

// listMedia answers with a Python list, as clients have come to expect.
func listMedia(c *call) error {
	_, root, err := c.openDeposit()
	if err != nil {
		return err
	}
	var quoted []string
	escape := strings.NewReplacer(`\`, `\\`, `'`, `\'`, "\n", `\n`, "\r", `\r`)
	for info, err := range c.Host.Blobs.List(c.ctx, root, blob.ListOptions{Shallow: true}) {
		if err != nil {
			return err
		}
		quoted = append(quoted, "'"+escape.Replace(names.Base(info.URI.Key))+"'")
	}
	return c.text(http.StatusOK, "["+strings.Join(quoted, ", ")+"]")
}

func uploadMedia(c *call) error {
	p, root, err := c.openDeposit()
	if err != nil {
		return err
	}
	if strings.EqualFold(c.Request.Header.Get("Packaging"), "METS") {
		object, err := c.fedoraObject()
		if err != nil || object == nil {
			return cmp.Or(err, errNoMETS)
		}
		return c.addObject(p, object, !strings.EqualFold(c.Request.Header.Get("In-Progress"), "false"))
	}
	name, err := uploadName(c.Request.Header.Get("Content-Disposition"))
	if err != nil {
		return err
	}
	if c.Request.ContentLength > operations.MaxDepositFile {
		return operations.ErrFileTooLarge
	}
	uri, options := root.Join(name), blob.PutOptions{IfAbsent: c.Request.Method == http.MethodPost}
	if !options.IfAbsent {
		info, err := c.Host.Blobs.Stat(c.ctx, uri)
		if errors.Is(err, blob.ErrNotFound) {
			return fault.New(fault.Invalid, "the deposit has no file %q to replace; POST it", name)
		} else if err != nil {
			return err
		}
		options.IfMatch = info.ETag
	}
	_, err = c.Host.Blobs.Put(c.ctx, uri, operations.Checked(c.Request.Body, c.Request.Header.Get("Content-MD5")), options)
	if errors.Is(err, blob.ErrPrecondition) {
		return fault.New(fault.Invalid, "the deposit already has a file %q; PUT replaces it", name)
	} else if err != nil {
		return err
	}
	// The deposit may have been finalised while the file was on its way.
	if _, _, err := c.openDeposit(); err != nil {
		return err
	}
	if options.IfAbsent {
		return c.text(http.StatusCreated, "")
	}
	return c.NoContent()
}

// uploadName also reads a name that has spaces and no quotes.
func uploadName(disposition string) (string, error) {
	_, name, _ := strings.Cut(disposition, "filename=")
	if _, parameters, err := mime.ParseMediaType(disposition); err == nil {
		name = parameters["filename"]
	} else {
		name = strings.Trim(name, `"'; `)
	}
	if name == "" {
		return "", fault.New(fault.Invalid, "name the file in the header Content-Disposition: attachment; filename=NAME")
	}
	return name, operations.CheckFileName(name)
}

func deleteMedia(c *call) error {
	name := c.query.Get("filename")
	if !c.query.Has("filename") {
		return c.emptyDeposit(func(p *registry.Package) { p.Deposit.Failures = nil })
	}
	_, root, err := c.openDeposit()
	if err = cmp.Or(err, names.CheckPath(name)); err != nil {
		return err
	}
	if _, err = c.Host.Blobs.Stat(c.ctx, root.Join(name)); errors.Is(err, blob.ErrNotFound) {
		return fault.New(fault.NotFound, "the deposit has no file %q", name)
	} else if err == nil {
		err = c.Host.Blobs.Delete(c.ctx, root.Join(name))
	}
	if err != nil {
		return err
	}
	return c.NoContent()
}
