package iiif

import (
	"math"
	"net/http"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/iiif/presentation"
	"github.com/muniment-archive/muniment/shared/iiif/publication"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/route"
)

const defaultLimit, maxLimit = 100, 1000

var status = route.Route{
	API: route.Preservation, Name: "get-publication", Method: http.MethodGet, Path: "/publications/{path...}", Scope: auth.Read, Needs: publication.ReadNeeds,
	Doc: route.Doc{Summary: "Say what of an Archival Group is published as IIIF", Reply: model.Publication{}, Query: []route.Param{
		{Name: "offset", Type: "integer", Description: "How many pages, and images left out, to pass over."},
		{Name: "limit", Type: "integer", Description: "The most of each to list: 100 unless given, and at most 1,000."},
	}},
	Handle: func(c *route.Call) error {
		node, err := findGroup(c)
		if err != nil {
			return err
		}
		return sendStatus(c, http.StatusOK, &node)
	},
}

var republish = route.Route{
	API: route.Preservation, Name: "republish", Method: http.MethodPost, Path: "/publications/{path...}", Scope: auth.Deposit,
	Needs: need.Of(publication.ReadNeeds, publication.QueueNeeds),
	Doc:   route.Doc{Summary: "Build an Archival Group's IIIF manifest again", Reply: model.Publication{}, Status: http.StatusAccepted},
	Handle: func(c *route.Call) error {
		node, err := findGroup(c)
		if err != nil {
			return err
		}
		if !publication.Listed(c.Host, node.Path) {
			return fault.New(fault.Conflict, "%q is in no container that is published; the operator can list one (--iiif)", node.Path)
		}
		if err := publication.Consider(c.Context(), c.Host, node.Path, true); err != nil {
			return err
		}
		if _, err := publication.Start(c.Context(), c.Host, node.Path); err != nil {
			return err
		}
		return sendStatus(c, http.StatusAccepted, &node)
	},
}

func findGroup(c *route.Call) (catalogue.Node, error) {
	path, err := c.ReachedPath()
	if err != nil {
		return catalogue.Node{}, err
	}
	node, inside, err := catalogue.New(c.Host).Find(c.Context(), path)
	if err == nil && (inside != "" || node.Kind != ocfl.KindGroup) {
		err = fault.New(fault.NotFound, "%q is not an Archival Group", path)
	}
	return node, err
}

func sendStatus(c *route.Call, code int, node *catalogue.Node) error {
	offset, err := c.QueryInt("offset", 0, 0, math.MaxInt32)
	if err != nil {
		return err
	}
	limit, err := c.QueryInt("limit", defaultLimit, 0, maxLimit)
	if err != nil {
		return err
	}
	row, err := publication.Load(c.Context(), c.Host, node.Path)
	if err != nil {
		return err
	}
	r := &row.Value
	p := model.Publication{
		ID: c.Base() + "/publications/" + names.Encode(node.Path), Type: "Publication", ArchivalGroup: names.ID(c.Base(), node.Path),
		Pages: []model.PublishedPage{}, LeftOut: []model.LeftOutImage{}, Error: r.Error, Attempts: r.Attempts, NextAttempt: model.At(r.Retry),
	}
	listed, current := publication.Listed(c.Host, node.Path), r.Head == publication.HeadOf(node)
	switch {
	case !listed && r.Cloud == nil:
		p.Status = model.StatusUnlisted
	case r.Error != "" && r.Job == "":
		p.Status = model.StatusFailed
	case r.Job != "" || r.Queued != "" || !current || !r.Complete || r.Pages > 0 && r.Cloud == nil && !r.Served(c.Host, node):
		p.Status = model.StatusPending
	case r.Pages == 0:
		p.Status = model.StatusEmpty
	default:
		p.Status = model.StatusPublished
	}
	if r.Edition != "" && (listed && current || r.Cloud != nil) {
		published, err := r.Open(c.Context(), c.Host)
		if err != nil {
			return err
		}
		p.Version, p.LeftOutCount = ocfl.VersionName(r.Head.Version), len(published.LeftOut)
		for _, item := range window(published.LeftOut, offset, limit) {
			p.LeftOut = append(p.LeftOut, model.LeftOutImage{Path: item.Path, Reason: item.Message})
		}
		if r.Served(c.Host, node) || r.Cloud != nil && r.Pages > 0 {
			listPages(&p, r, published, presentation.Links{Base: c.Base(), Path: node.Path}, offset, limit)
		}
	}
	return c.JSON(code, p)
}

func listPages(p *model.Publication, r *publication.Record, published *publication.Published, links presentation.Links, offset, limit int) {
	if p.Manifest, p.PageCount = links.Manifest(), len(published.Pages); r.Cloud != nil {
		p.Manifest = r.Cloud.PublicID
	}
	for _, page := range window(published.Pages, offset, limit) {
		shown := model.PublishedPage{Path: page.Path, Label: page.Label}
		if r.Cloud == nil {
			shown.Width, shown.Height = page.Pixels.Width, page.Pixels.Height
			shown.Thumbnail, shown.Image, shown.Service = links.Thumbnail(page.SHA256, page.Pixels), links.Image(page.SHA256), links.Service(page.SHA256)
		}
		p.Pages = append(p.Pages, shown)
	}
}

func window[T any](all []T, offset, limit int) []T {
	return all[min(offset, len(all)):min(offset+limit, len(all))]
}
