// Package iiif serves IIIF manifests, Collections and images, and says what is published.
package iiif

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"net/http"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/iiif/presentation"
	"github.com/muniment-archive/muniment/shared/iiif/publication"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/unit"
)

// Unit describes the package's functions.
func Unit() unit.Unit {
	return unit.Unit{Name: "iiif", Routes: []route.Route{resource, preflight, status, republish}}
}

// A cache cannot be told of a withdrawal, so nothing is fresh for long, and nothing stale may be used.
const (
	documentCaching = "public, no-cache"
	imageCaching    = "public, max-age=300, must-revalidate"
)

// errUnpublished is the same for what is restricted, removed, unlisted or absent, so it tells a stranger nothing.
var errUnpublished = fault.New(fault.NotFound, "nothing is published at this address")

var resource = route.Route{
	API: route.Preservation, Name: "get-iiif", Method: http.MethodGet, Path: "/iiif/{path...}", Scope: route.Public, Needs: publication.ReadNeeds, Stream: true,
	Doc: route.Doc{
		Summary: "Get {group}/manifest, {container}/collection, or an image service that a manifest names",
		Query:   []route.Param{{Name: "from", Type: "string", Description: "The name at which a long Collection goes on."}},
		Media:   []string{"application/ld+json", "image/jpeg"},
	},
	Handle: func(c *route.Call) error {
		header := c.Writer.Header()
		header.Set("Access-Control-Allow-Origin", "*")
		header.Set("Cache-Control", "no-store")
		path, err := c.Path()
		if err != nil {
			return err
		}
		// API Gateway cannot route on what follows a path of any length.
		parts := strings.Split(path, "/")
		last := func(n int) string { return parts[max(0, len(parts)-n)] }
		before := func(n int) string { return strings.Join(parts[:max(0, len(parts)-n)], "/") }
		switch {
		case last(1) == "manifest":
			return serveManifest(c, before(1))
		case last(1) == "collection":
			return serveCollection(c, before(1))
		case last(1) == "info.json" && last(3) == "images":
			return serveInfo(c, before(3), last(2))
		case last(6) == "images" && strings.Contains(last(1), "."):
			return serveImage(c, before(6), last(5), parts[len(parts)-min(4, len(parts)):])
		case last(2) == "images":
			return redirectToInfo(c, before(2), last(1))
		}
		return fault.New(fault.NotFound, "a IIIF address is /iiif/{group}/manifest or /iiif/{container}/collection")
	},
}

var preflight = route.Route{
	API: route.Preservation, Name: "preflight-iiif", Method: http.MethodOptions, Path: "/iiif/{path...}", Scope: route.Public,
	Handle: func(c *route.Call) error {
		header := c.Writer.Header()
		header.Set("Access-Control-Allow-Origin", "*")
		header.Set("Access-Control-Allow-Methods", "GET, HEAD")
		header.Set("Access-Control-Allow-Headers", "*")
		header.Set("Access-Control-Max-Age", "86400")
		return c.NoContent()
	},
}

// served is a group's edition that anyone may see now.
type served struct {
	*publication.Published
	record *publication.Record
	links  presentation.Links
}

// open asks the catalogue at every request, so a new version or a removal takes effect before any build has run.
func open(c *route.Call, group string) (*served, error) {
	ctx, h := c.Context(), c.Host
	if names.CheckRepositoryPath(group) != nil || group == "" || !publication.Listed(h, group) {
		return nil, errUnpublished
	}
	row, err := publication.Load(ctx, h, group)
	if err != nil {
		return nil, err
	}
	node, err := catalogue.New(h).Load(ctx, group)
	if err != nil {
		return nil, err
	}
	r := &row.Value
	if !r.Served(h, &node.Value) {
		if head := publication.HeadOf(&node.Value); r.Pages > 0 && h.IIIFCloudURL == "" && head.Version > r.Head.Version && head.Created == r.Head.Created {
			return nil, publication.ErrChanging
		}
		return nil, errUnpublished
	}
	published, err := r.Open(ctx, h)
	return &served{published, r, presentation.Links{Base: c.Base(), Path: group}}, err
}

func serveManifest(c *route.Call, group string) error {
	s, err := open(c, group)
	if err != nil {
		return err
	}
	manifest := presentation.Manifest(s.Edition, s.links)
	if parent := names.Parent(group); publication.Listed(c.Host, parent) {
		manifest.PartOf = []presentation.Resource{{ID: presentation.Links{Base: c.Base(), Path: parent}.Collection(), Type: "Collection"}}
	}
	return sendDocument(c, presentation.Context, documentCaching, manifest)
}

func sendDocument[T any](c *route.Call, context, caching string, document T) error {
	body, err := json.Marshal(document)
	if err != nil {
		return err
	}
	sum := sha256.Sum256(body)
	header := c.Writer.Header()
	header.Set("Content-Type", `application/ld+json;profile="`+context+`"`)
	header.Set("Cache-Control", caching)
	header.Set("ETag", `"`+hex.EncodeToString(sum[:16])+`"`)
	http.ServeContent(c.Writer, c.Request, "", time.Time{}, bytes.NewReader(body))
	return nil
}
