package iiif

import (
	"cmp"
	"net/url"

	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/iiif/presentation"
	"github.com/muniment-archive/muniment/shared/iiif/publication"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/table"
)

// collectionSize is how many of a container's children one reply covers. The rest are in a last
// item, which is a Collection too.
const collectionSize = 1000

func serveCollection(c *route.Call, path string) error {
	ctx, h := c.Context(), c.Host
	from := c.Query("from")
	if !publication.Listed(h, path) || h.IIIFCloudURL != "" || path != "" && names.CheckRepositoryPath(path) != nil || from != "" && (names.CheckPath(from) != nil || names.Base(from) != from) {
		return errUnpublished
	}
	container, rest, err := catalogue.New(h).Nearest(ctx, path)
	if err != nil {
		return err
	}
	if rest != "" || container.Kind != ocfl.KindContainer {
		return errUnpublished
	}
	// Both tables keep a container's children in one partition, by name.
	children := func(key table.Key) table.Query {
		return table.Query{Table: key.Table, Partition: key.Partition, From: from, Limit: collectionSize + 1}
	}
	child := names.Join(path, "any")
	nodes, err := table.Values[catalogue.Node](ctx, h.Table, children(catalogue.NodeKey(child)))
	if err != nil {
		return err
	}
	query := children(publication.Key(child))
	query.Limit = 0
	if len(nodes) > 0 {
		query.To = names.Base(nodes[len(nodes)-1].Path)
	}
	records := map[string]publication.Record{}
	for row, err := range table.Rows[publication.Record](ctx, h.Table, query) {
		if err != nil {
			return err
		}
		records[row.Value.Group] = row.Value
	}
	id := func(from string) string {
		id := presentation.Links{Base: c.Base(), Path: path}.Collection()
		if from != "" {
			id += "?from=" + url.QueryEscape(from)
		}
		return id
	}
	items := []presentation.Resource{}
	for i := range nodes {
		node := &nodes[i]
		links := presentation.Links{Base: c.Base(), Path: node.Path}
		switch record := records[node.Path]; {
		case i == collectionSize:
			items = append(items, presentation.Resource{ID: id(names.Base(node.Path)), Type: "Collection", Label: presentation.Label("More")})
		case node.Exists() && node.Kind == ocfl.KindContainer:
			items = append(items, presentation.Resource{ID: links.Collection(), Type: "Collection", Label: presentation.Label(cmp.Or(node.Name, names.Base(node.Path)))})
		case record.Served(h, node):
			items = append(items, presentation.Resource{ID: links.Manifest(), Type: "Manifest", Label: presentation.Label(record.Label)})
		}
	}
	return sendDocument(c, presentation.Context, documentCaching, presentation.Resource{
		Context: presentation.Context, ID: id(from), Type: "Collection", Label: presentation.Label(cmp.Or(container.Name, names.Base(path), "Repository")), Items: items,
	})
}
