package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"time"

	"github.com/muniment-archive/muniment/shared/activity"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// groupsRow sets a repository of many groups against one of 100. Each step is quick, so a round has many of them.
func (b *bench) groupsRow(ctx context.Context) error {
	one := &set{count: 1, size: 4 << 10}
	if err := b.provide(one); err != nil {
		return err
	}
	sizes := []crowd{{groups: 100, perContainer: 100}, {groups: max(100, 100_000/b.shrink), perContainer: max(10, 10_000/b.shrink)}}
	var steps [2][]*contender
	for i, size := range sizes {
		data := b.fresh()
		if i > 0 {
			data = fmt.Sprintf("%s-groups-%d", b.kept, size.groups)
		}
		if err := b.populate(ctx, data, size, one); err != nil {
			return err
		}
		s, err := b.serve(ctx, data)
		if err != nil {
			return err
		}
		steps[i] = b.groupSteps(s, size, one)
	}
	for i := range 3 {
		if err := race(ctx, b.rounds, steps[0][i], steps[1][i]); err != nil {
			return err
		}
		ratio(steps[1][i], steps[0][i], 1.5)
	}
	list := steps[1][3]
	if err := race(ctx, b.rounds, steps[1][4], list); err != nil {
		return err
	}
	figure("the container lists in", ms(list.median()), "ms", 300)
	return nil
}

func (b *bench) groupSteps(s *server, size crowd, one *set) []*contender {
	mean := func(name string, times int, step func(context.Context) error) *contender {
		return &contender{name: fmt.Sprint(name, " at ", size.groups), run: func(ctx context.Context) (sample, error) {
			took, err := b.timed(ctx, func() (err error) {
				for i := 0; i < times && err == nil; i++ {
					err = step(ctx)
				}
				return err
			})
			return sample{wall: took.wall / time.Duration(times), cpu: took.cpu / time.Duration(times)}, err
		}}
	}
	get := func(ctx context.Context, group int) error {
		return s.fetch(ctx, s.ID(size.path(group)), `"digest":`, 1)
	}
	return []*contender{
		// A hundred groups from all over the repository, so that both sizes are as warm.
		mean("get", 2000, func(ctx context.Context) error { return get(ctx, rand.IntN(100)*(size.groups/100)) }),
		// These go in the last container, so that the first keeps its size from run to run.
		mean("import", 10, func(ctx context.Context) error {
			return s.runImport(ctx, s.newGroup(names.Parent(size.path(size.groups-1))+"/"+names.Mint(), one))
		}),
		mean("page", 200, func(ctx context.Context) error {
			var page model.OrderedCollectionPage
			target := fmt.Sprintf("%s/activity/archivalgroups/pages/%d", s.PreservationURL(), 1+rand.IntN(size.groups/activity.PageSize))
			err := s.Call(ctx, client.Request{Method: http.MethodGet, URL: target}, &page)
			if err == nil && len(page.OrderedItems) != activity.PageSize {
				return fmt.Errorf("%s has %d entries", target, len(page.OrderedItems))
			}
			return err
		}),
		mean(fmt.Sprint("list ", size.perContainer), 1, func(ctx context.Context) error {
			return s.fetch(ctx, s.ID(names.Parent(size.path(0))), `"type":"ArchivalGroup"`, size.perContainer)
		}),
		mean("get of any group", 500, func(ctx context.Context) error { return get(ctx, rand.IntN(size.groups)) }),
	}
}
