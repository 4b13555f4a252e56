package catalogue

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/cache"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

const stateFolder = "catalogue"

// entryWeight is roughly the memory that a tree takes for each file.
const entryWeight = 450

// TreeFolder holds a group's saved trees.
func (c *Catalogue) TreeFolder(path string) blob.URI {
	return c.host.State.Join(stateFolder, ocfl.Digest([]byte(path)))
}

// treeURI has the version's time in it, since a path can be purged and used again.
func (c *Catalogue) treeURI(path string, number int, made ocfl.Stamp) blob.URI {
	return c.TreeFolder(path).Join(fmt.Sprintf("v%d-%d.json", number, made.Time.UnixMicro()))
}

// Tree returns the folders and files of the group's chosen version. The caller must not change it.
func (c *Catalogue) Tree(ctx context.Context, g *Group) (*ocfl.Tree, error) {
	uri := c.treeURI(g.Path, g.Version.Number, g.Version.Stamp)
	return cache.Get(ctx, c.host.Cache, uri.String(), func() (*ocfl.Tree, int64, error) {
		tree, _, err := blob.Load[*ocfl.Tree](ctx, c.host.Blobs, uri)
		if err != nil && ctx.Err() == nil {
			c.host.Log.WarnContext(ctx, "reading a tree from OCFL, as its saved copy is unusable", slog.String("group", g.Path), slog.String("error", err.Error()))
			tree, err = c.readTree(ctx, g)
		}
		if err != nil {
			return nil, 0, err
		}
		return tree, weight(tree), nil
	})
}

func (c *Catalogue) readTree(ctx context.Context, g *Group) (*ocfl.Tree, error) {
	object, err := c.Reader().Open(ctx, g.ObjectPath)
	if errors.Is(err, blob.ErrNotFound) {
		return nil, (&ocfl.Object{Path: g.ObjectPath}).Damaged("its inventory is missing")
	}
	if err != nil {
		return nil, err
	}
	return object.Tree(ctx, g.Version.Number, nil)
}

// SaveTree keeps a version's tree, so that reading it takes one request however the engine stored it.
func (c *Catalogue) SaveTree(ctx context.Context, tree *ocfl.Tree) error {
	uri := c.treeURI(tree.Path, tree.Version, tree.Modified)
	if _, err := blob.Save(ctx, c.host.Blobs, uri, tree, blob.PutOptions{}); err != nil {
		return fmt.Errorf("saving the tree of %q: %w", tree.Path, err)
	}
	_, err := cache.Get(ctx, c.host.Cache, uri.String(), func() (*ocfl.Tree, int64, error) { return tree, weight(tree), nil })
	return err
}

func weight(tree *ocfl.Tree) int64 { return int64(1+len(tree.Files)+len(tree.Folders)) * entryWeight }

// Open is Group and then Tree.
func (c *Catalogue) Open(ctx context.Context, path, version string) (*Group, *ocfl.Tree, error) {
	group, err := c.Group(ctx, path, version)
	if err != nil {
		return nil, nil, err
	}
	tree, err := c.Tree(ctx, group)
	return group, tree, err
}
