package retrieve

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/muniment-archive/muniment/shared/bagit"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// writeBag writes the tag files last, so that only a whole export is a bag.
func (r *run) writeBag(ctx context.Context) error {
	members, err := r.members(ctx)
	if err != nil {
		return err
	}
	var payload []bagit.File
	for _, m := range members {
		if m.binary != nil {
			payload = append(payload, bagit.File{Path: m.path, Size: m.binary.Size, SHA256: m.binary.Digest})
		}
	}
	// The date is the version's, so that one version always gives the same bag.
	tags, err := bagit.Write(payload,
		bagit.Field{Label: "Bag-Software-Agent", Value: "Muniment"},
		bagit.Field{Label: "Bagging-Date", Value: model.Value(r.group.Version.MementoDateTime).UTC().Format(time.DateOnly)},
		bagit.Field{Label: "External-Identifier", Value: names.Encode(r.Path)},
		bagit.Field{Label: "Muniment-Version", Value: r.Version})
	if err != nil {
		return err
	}
	if tags, err = r.checkBagFolder(ctx, payload, tags); err != nil {
		return err
	}
	if err := r.writePayload(ctx); err != nil {
		return err
	}
	for _, tag := range tags {
		if _, err := r.store.Put(ctx, blob.File(r.Dest).Join(tag.Path), bytes.NewReader(tag.Content), blob.PutOptions{IfAbsent: true}); err != nil {
			return err
		}
	}
	return nil
}

// checkBagFolder refuses a destination with files that would spoil the bag, and returns the tag files that it lacks.
func (r *run) checkBagFolder(ctx context.Context, payload []bagit.File, tags []bagit.TagFile) ([]bagit.TagFile, error) {
	expected := map[string]bool{}
	for _, file := range payload {
		expected[names.Join(bagit.PayloadFolder, file.Path)] = true
	}
	dest := blob.File(r.Dest)
	var strangers []fault.Item
	for info, err := range r.store.List(ctx, dest, blob.ListOptions{}) {
		if err != nil {
			return nil, err
		}
		path, _ := dest.Rel(info.URI)
		if info.Kind == blob.KindFolder || expected[path] {
			continue
		}
		i := slices.IndexFunc(tags, func(tag bagit.TagFile) bool { return tag.Path == path && int64(len(tag.Content)) == info.Size })
		if i >= 0 {
			content, _, err := blob.ReadAll(ctx, r.store, info.URI)
			if err != nil && !errors.Is(err, blob.ErrNotRegular) {
				return nil, err
			}
			if bytes.Equal(content, tags[i].Content) {
				tags = slices.Delete(tags, i, i+1)
				continue
			}
		}
		strangers = append(strangers, fault.Item{Path: path, Message: "it is no part of this bag" + remedy})
	}
	if len(strangers) > 0 {
		return nil, fault.New(fault.Conflict, "the destination is in use, and nothing was written").With(strangers...)
	}
	return tags, nil
}
