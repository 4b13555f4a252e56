package preservation

import (
	"net/http"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/deposit"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/workspace"
)

// maxFolders is the most folders made by one call.
const maxFolders = 10_000

var (
	viewNeeds    = need.Of(deposit.ReadNeeds, workspace.ReadNeeds)
	editNeeds    = need.Of(deposit.WriteNeeds, workspace.WriteNeeds)
	refreshParam = []route.Param{{Name: "refresh", Type: "boolean", Description: "List the workspace now, instead of using the cache"}}
)

var getFilesystem = route.Route{
	Name: "get-deposit-filesystem", Method: http.MethodGet, Path: "/deposits/{id}/filesystem", Needs: viewNeeds,
	Doc: route.Doc{Summary: "Get a deposit's files and folders, with their metadata", Query: refreshParam, Reply: model.WorkingDirectory{}},
	Handle: onSurvey(func(c *route.Call, s *workspace.Survey) error {
		root, err := s.Filesystem(c.Context())
		if err != nil {
			return err
		}
		return c.OK(root)
	}),
}

var getCombined = route.Route{
	Name: "get-deposit-combined", Method: http.MethodGet, Path: "/deposits/{id}/combined", Needs: viewNeeds,
	Doc: route.Doc{Summary: "Compare a deposit's files with its METS", Query: refreshParam, Reply: model.CombinedDirectory{}},
	Handle: onSurvey(func(c *route.Call, s *workspace.Survey) error {
		root, err := s.Combined(c.Context())
		if err != nil {
			return err
		}
		return c.OK(root)
	}),
}

func onSurvey(handle func(*route.Call, *workspace.Survey) error) handler {
	return onDeposit(func(c *route.Call, r *deposit.Record) error {
		refresh, err := c.QueryBool("refresh")
		if err != nil {
			return err
		}
		var s *workspace.Survey
		if w := r.Workspace(c.Host); refresh {
			s, err = w.Refresh(c.Context())
		} else {
			s, err = w.Cached(c.Context(), r.Filled)
		}
		if err != nil {
			return err
		}
		return handle(c, s)
	})
}

var makeFolders = route.Route{
	Name: "make-deposit-folders", Method: http.MethodPost, Path: "/deposits/{id}/folders", Needs: editNeeds,
	Doc: route.Doc{Summary: "Make folders in a deposit's workspace", Request: model.Folders{}, Status: http.StatusNoContent},
	Handle: onEditable(route.MaxListBody, func(c *route.Call, r *deposit.Record, body model.Folders) error {
		if err := checkCount(len(body.Paths), maxFolders, "paths"); err != nil {
			return err
		}
		for i, path := range body.Paths {
			body.Paths[i] = strings.TrimSuffix(path, "/")
		}
		slices.Sort(body.Paths)
		s, err := r.Workspace(c.Host).Fresh(c.Context())
		if err != nil {
			return err
		}
		if err := s.MakeFolders(c.Context(), slices.Compact(body.Paths)); err != nil {
			return err
		}
		return done(c, deposit.Touch(c.Context(), c.Host, c.Principal, r.ID))
	}),
}

var putManifest = route.Route{
	Name: "put-deposit-manifest", Method: http.MethodPut, Path: "/deposits/{id}/manifest", Needs: need.Of(deposit.WriteNeeds, workspace.ReadNeeds, catalogue.ReadNeeds),
	Doc: route.Doc{Summary: "Declare a deposit's files, so that unchanged ones need not be uploaded", Request: []model.ManifestFile{}, Status: http.StatusNoContent,
		Query: []route.Param{{Name: "append", Type: "boolean", Description: "Add to the manifest, instead of replacing it"}}},
	Handle: onEditable(route.MaxListBody, func(c *route.Call, r *deposit.Record, files []model.ManifestFile) error {
		extend, err := c.QueryBool("append")
		if err != nil {
			return err
		}
		// The allow-list is the Storage API's to use.
		if slices.ContainsFunc(files, func(file model.ManifestFile) bool { return file.Origin != "" }) {
			if err := c.Principal.Require(auth.Storage); err != nil {
				return err
			}
		}
		group, tree, err := r.Head(c.Context(), c.Host)
		if err != nil {
			return err
		}
		if err := r.Workspace(c.Host).Declare(c.Context(), files, extend, group, tree); err != nil {
			return err
		}
		return done(c, deposit.Touch(c.Context(), c.Host, c.Principal, r.ID))
	}),
}

func checkCount(count, limit int, field string) error {
	switch {
	case count == 0:
		return fault.New(fault.Invalid, "there is nothing to do, because the request has no %s", field)
	case count > limit:
		return fault.New(fault.TooLarge, "the request has %d %s; the limit is %d, so send them in several", count, field, limit)
	}
	return nil
}
