package client

import (
	"context"
	"iter"
	"slices"

	"github.com/muniment-archive/muniment/shared/model"
)

// GroupActivity yields the Preservation API's stream of changes to Archival Groups, newest
// first. A follower stops at the last one that it has seen.
func (c *Client) GroupActivity(ctx context.Context) iter.Seq2[model.Activity, error] {
	return c.activity(ctx, c.preservation, "archivalgroups")
}

// ImportActivity is GroupActivity for the Storage API's stream of import jobs.
func (c *Client) ImportActivity(ctx context.Context) iter.Seq2[model.Activity, error] {
	return c.activity(ctx, c.storage, "importjobs")
}

func (c *Client) activity(ctx context.Context, base, stream string) iter.Seq2[model.Activity, error] {
	return func(yield func(model.Activity, error) bool) {
		collection, err := get[model.OrderedCollection](ctx, c, base+"/activity/"+stream+"/collection")
		if err != nil {
			yield(model.Activity{}, err)
			return
		}
		for next := &collection.Last; next != nil; {
			page, err := get[model.OrderedCollectionPage](ctx, c, rebase(base, "/activity/", next.ID))
			if err != nil {
				yield(model.Activity{}, err)
				return
			}
			for _, activity := range slices.Backward(page.OrderedItems) {
				if !yield(activity, nil) {
					return
				}
			}
			next = page.Prev
		}
	}
}
