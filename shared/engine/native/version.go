package native

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

const sidecarName = ocfl.InventoryName + ".sha256"

// content is what a new version holds.
type content struct {
	description    ocfl.Description
	agent, message string
	// state maps logical paths to digests, and stored maps new digests to paths below the version's folder.
	state, stored map[string]string
}

func newContent(header ocfl.DescriptionHeader, agent, message string) *content {
	header.Format = ocfl.DescriptionFormat
	return &content{description: ocfl.Description{DescriptionHeader: header}, agent: agent, message: message, state: map[string]string{}, stored: map[string]string{}}
}

// commit adds the draft to base, which is nil for a new object. It goes on from wherever an
// earlier call stopped, and calls build only if the version is not yet sealed.
func (d draft) commit(ctx context.Context, base *ocfl.Object, build func() (*content, error)) error {
	inventory, err := d.sealed(ctx)
	if errors.Is(err, blob.ErrNotFound) {
		var c *content
		if c, err = build(); err == nil {
			inventory, err = d.seal(ctx, base, c)
		}
	}
	if err != nil {
		return err
	}
	condition := blob.PutOptions{IfAbsent: true}
	if base != nil {
		condition = blob.PutOptions{IfMatch: base.ETag}
	} else if err := d.put(ctx, d.object.Join(ocfl.ObjectDeclaration), []byte("ocfl_object_1.1\n")); err != nil {
		return err
	}
	if _, err := d.blobs.Put(ctx, d.object.Join(ocfl.InventoryName), bytes.NewReader(inventory), condition); err != nil {
		return fmt.Errorf("committing %s of %q: %w", ocfl.VersionName(d.number), d.path, err)
	}
	return d.put(ctx, d.object.Join(sidecarName), ocfl.Sidecar(inventory))
}

// sealed returns the inventory of a version that is whole and in its final place, or blob.ErrNotFound.
func (d draft) sealed(ctx context.Context) ([]byte, error) {
	sidecar, _, err := blob.ReadAll(ctx, d.blobs, d.final.Join(sidecarName))
	if err != nil {
		return nil, err
	}
	inventory, _, err := blob.ReadAll(ctx, d.blobs, d.final.Join(ocfl.InventoryName))
	if err == nil && !bytes.Equal(sidecar, ocfl.Sidecar(inventory)) {
		return nil, fmt.Errorf("the inventory in %s does not match its sidecar", d.final)
	}
	return inventory, err
}

// seal writes the version's description and inventory, and puts its folder in the object.
func (d draft) seal(ctx context.Context, base *ocfl.Object, c *content) ([]byte, error) {
	description := c.description.Encode()
	digest := ocfl.Digest(description)
	c.state[ocfl.DescriptionPath] = digest
	if _, isNew := c.stored[digest]; !isNew && (base == nil || len(base.Manifest[digest]) == 0) {
		c.stored[digest] = contentFolder + "/" + ocfl.DescriptionPath
		if err := d.put(ctx, d.work.Join(c.stored[digest]), description); err != nil {
			return nil, err
		}
	}
	inventory := d.inventory(base, c).Encode()
	if err := d.put(ctx, d.work.Join(ocfl.InventoryName), inventory); err != nil {
		return nil, err
	}
	if err := ocfl.InitRoot(ctx, d.blobs, d.root); err != nil {
		return nil, err
	}
	if err := d.put(ctx, d.work.Join(sidecarName), ocfl.Sidecar(inventory)); err != nil {
		return nil, err
	}
	if d.work != d.final {
		if err := d.blobs.Move(ctx, d.final, d.work); err != nil {
			return nil, fmt.Errorf("moving the version into its object: %w", err)
		}
	}
	return inventory, nil
}

func (d draft) inventory(base *ocfl.Object, c *content) *ocfl.Inventory {
	inv := &ocfl.Inventory{
		ID: ocfl.ObjectID(d.path), Type: ocfl.InventoryType, DigestAlgorithm: "sha256", Head: ocfl.VersionName(d.number),
		Manifest: make(ocfl.DigestMap, len(c.state)), Versions: map[string]ocfl.InventoryVersion{},
	}
	created := host.Now()
	if base != nil {
		maps.Copy(inv.Manifest, base.Manifest)
		maps.Copy(inv.Versions, base.Versions)
		inv.Fixity = base.Fixity
		// Versions stay in order of time, even if the clock is set back.
		if last := base.Versions[base.Head].Created; !created.After(last) {
			created = last.Add(time.Microsecond)
		}
	}
	for digest, path := range c.stored {
		inv.Manifest[digest] = []string{inv.Head + "/" + path}
	}
	state := make(ocfl.DigestMap, len(c.state))
	for path, digest := range c.state {
		state[digest] = append(state[digest], path)
	}
	for _, paths := range state {
		slices.Sort(paths)
	}
	inv.Versions[inv.Head] = ocfl.InventoryVersion{
		Created: created, Message: c.message, State: state.Encode(),
		User: &ocfl.User{Name: c.agent, Address: "info:muniment/agents/" + names.Encode(c.agent)},
	}
	return inv
}

// finish writes the root sidecar, which a commit that was cut short may lack.
func (d draft) finish(ctx context.Context, object *ocfl.Object) error {
	sidecar, _, err := blob.ReadAll(ctx, d.blobs, d.object.Join(object.Head, sidecarName))
	if err != nil {
		return err
	}
	return d.put(ctx, d.object.Join(sidecarName), sidecar)
}

func (d draft) put(ctx context.Context, uri blob.URI, data []byte) error {
	if _, err := d.blobs.Put(ctx, uri, bytes.NewReader(data), blob.PutOptions{}); err != nil {
		return fmt.Errorf("writing %s of %q: %w", ocfl.VersionName(d.number), d.path, err)
	}
	return nil
}
