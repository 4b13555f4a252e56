package preservation

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/deposit"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/workspace"
)

const xmlType = "application/xml"

var getMETS = route.Route{
	Name: "get-deposit-mets", Method: http.MethodGet, Path: "/deposits/{id}/mets", Needs: need.Of(deposit.ReadNeeds, workspace.FindNeeds), Stream: true,
	Doc: route.Doc{Summary: "Get a deposit's METS file, and its ETag", Media: []string{xmlType}},
	Handle: onDeposit(func(c *route.Call, r *deposit.Record) error {
		w, none := r.Workspace(c.Host), fault.New(fault.NotFound, "deposit %s has no METS file", r.ID)
		file, err := w.FindMETS(c.Context())
		switch {
		case err != nil:
			return err
		case file == nil:
			return none
		case c.Host.MaxStream > 0 && file.Size > c.Host.MaxStream && c.Request.Method == http.MethodGet:
			url, err := c.Host.Signer.SignGet(c.Context(), w.Source(file), blob.Download{ContentType: xmlType, ContentDisposition: "attachment"}, urlLife)
			if err == nil {
				http.Redirect(c.Writer, c.Request, url, http.StatusTemporaryRedirect)
			}
			return err
		}
		body, info, err := w.Open(c.Context(), file, blob.Range{})
		if errors.Is(err, blob.ErrNotFound) {
			return none
		} else if err != nil {
			return err
		}
		defer body.Close()
		header := c.Writer.Header()
		header.Set("Content-Type", xmlType)
		header.Set("Content-Length", strconv.FormatInt(info.Size, 10))
		header.Set("ETag", `"`+info.ETag+`"`)
		// A depositor's XML can hold a script, which must never run as if it were ours.
		header.Set("Content-Security-Policy", "sandbox; default-src 'none'")
		if c.Request.Method == http.MethodHead {
			return nil
		}
		if _, err := io.Copy(c.Writer, body); err != nil {
			return fmt.Errorf("sending %s: %w", file.Path, err)
		}
		return nil
	}),
}

var addToMETS = route.Route{
	Name: "add-to-deposit-mets", Method: http.MethodPost, Path: "/deposits/{id}/mets", Needs: need.Of(editNeeds, workspace.MeasureNeeds),
	Doc:    route.Doc{Summary: "Add or update files and folders in managed METS", Headers: ifMatchParam, Request: []model.METSItem{}, Reply: model.ItemsAffected{}},
	Handle: editing((*workspace.Survey).Add),
}

var deleteFromMETS = route.Route{
	Name: "delete-from-deposit", Method: http.MethodPost, Path: "/deposits/{id}/mets/delete", Needs: editNeeds,
	Doc:    route.Doc{Summary: "Delete files and folders from the workspace and from managed METS", Headers: ifMatchParam, Request: model.DeleteSelection{}, Reply: model.ItemsAffected{}},
	Handle: editing((*workspace.Survey).Remove),
}

var setAccess = route.Route{
	Name: "set-deposit-access", Method: http.MethodPut, Path: "/deposits/{id}/mets/access", Needs: editNeeds,
	Doc:    route.Doc{Summary: "Set access conditions and rights in managed METS", Headers: ifMatchParam, Request: model.AccessChange{}, Reply: model.ItemsAffected{}},
	Handle: editing((*workspace.Survey).SetAccess),
}

func editing[T any](edit func(s *workspace.Survey, ctx context.Context, body T, ifMatch string) (model.ItemsAffected, error)) handler {
	return onEditable(route.MaxListBody, func(c *route.Call, r *deposit.Record, body T) error {
		s, err := r.Workspace(c.Host).Fresh(c.Context())
		if err != nil {
			return err
		}
		result, err := edit(s, c.Context(), body, c.Request.Header.Get("If-Match"))
		if err != nil {
			return err
		}
		if err := deposit.Touch(c.Context(), c.Host, c.Principal, r.ID); err != nil {
			return err
		}
		if result.METSETag != nil {
			c.Writer.Header().Set("ETag", *result.METSETag)
		}
		return c.OK(result)
	})
}

var ifMatchParam = []route.Param{{Name: "If-Match", Type: "string", Description: "The deposit's `metsETag`. Without it, or with an old one, a change to the METS gives 409."}}
