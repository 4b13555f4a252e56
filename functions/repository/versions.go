package repository

import (
	"cmp"
	"net/http"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/render"
	"github.com/muniment-archive/muniment/shared/route"
)

var storageMap = route.Route{
	Name: "get-storage-map", Method: http.MethodGet, Path: "/ocfl/storagemap/{path...}", Scope: auth.Read, Needs: catalogue.ReadNeeds,
	Doc: route.Doc{Summary: "Get where an Archival Group's files are stored", Query: []route.Param{versionParam}, Reply: model.StorageMap{}},
	Handle: func(c *route.Call) error {
		group, err := findGroup(c, c.Query("version"))
		if err != nil {
			return err
		}
		tree, err := catalogue.New(c.Host).Tree(c.Context(), group)
		if err != nil {
			return err
		}
		return c.OK(render.For(c).Group(group, false).StorageMap(tree))
	},
}

var history = route.Route{
	Name: "get-history", Method: http.MethodGet, Path: "/history/{path...}", Scope: auth.Read, Needs: catalogue.NodeNeeds,
	Doc: route.Doc{Summary: "List an Archival Group's versions", Reply: model.History{}},
	Handle: func(c *route.Call) error {
		group, err := findGroup(c, "")
		if err != nil {
			return err
		}
		return c.OK(render.For(c).Group(group, false).History())
	},
}

var changes = route.Route{
	Name: "get-changes", Method: http.MethodGet, Path: "/changes/{path...}", Scope: auth.Read, Needs: catalogue.ReadNeeds,
	Doc: route.Doc{Summary: "Compare two versions of an Archival Group", Reply: model.Changes{}, Query: []route.Param{
		{Name: "from", Type: "string", Description: "A version. By default, the one before `to`."},
		{Name: "to", Type: "string", Description: "A version. By default, the latest."},
	}},
	Handle: func(c *route.Call) error {
		to, err := findGroup(c, c.Query("to"))
		if err != nil {
			return err
		}
		cat := catalogue.New(c.Host)
		after, err := cat.Tree(c.Context(), to)
		if err != nil {
			return err
		}
		var from *catalogue.Group
		var before *ocfl.Tree
		if version := cmp.Or(c.Query("from"), ocfl.VersionName(to.Version.Number-1)); version != "" {
			if from, err = to.At(version); err != nil {
				return err
			}
			if before, err = cat.Tree(c.Context(), from); err != nil {
				return err
			}
		}
		return c.OK(render.For(c).Group(to, false).Changes(from, ocfl.Compare(before, after)))
	},
}
