package rebuild

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/muniment-archive/muniment/shared/activity"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/rebuild"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/workflow"
)

const (
	// sideBySide is how many objects are read at once. It is low because each may have a huge inventory.
	sideBySide = 8
	// round is how many objects are read between two looks at the clock.
	round         = 64
	entriesFolder = "entries"
)

// position is the scan's cursor.
type position struct {
	After  string         `json:"after"`
	Counts rebuild.Counts `json:"counts"`
}

// scanner gathers what one run of the scan finds.
type scanner struct {
	host *host.Host
	cat  *catalogue.Catalogue
	// bounded says that the run has a deadline.
	bounded bool
	agents  sync.Map

	mu       sync.Mutex
	counts   rebuild.Counts
	entries  []activity.Entry
	problems []fault.Item
}

func scan(ctx context.Context, step *workflow.Step) error {
	at, err := workflow.DecodeCursor[position](step.Cursor)
	if err != nil {
		return err
	}
	s := &scanner{host: step.Host, cat: catalogue.New(step.Host), bounded: !step.Until.IsZero(), counts: at.Counts}
	for read := 0; ; {
		paths, err := s.next(ctx, at.After, step.BatchEnd(0, round))
		if err != nil {
			return err
		}
		if len(paths) == 0 {
			break
		}
		if err := s.readAll(ctx, paths); errors.Is(err, errTooLong) {
			step.Unbounded(workflow.EncodeCursor(at))
			break
		} else if err != nil {
			return err
		}
		at = position{After: paths[len(paths)-1], Counts: s.counts}
		if read += len(paths); step.Spent(read) {
			step.Continue(workflow.EncodeCursor(at))
			break
		}
	}
	return s.save(ctx, step.Job, at.Counts)
}

func (s *scanner) next(ctx context.Context, after string, limit int) (paths []string, err error) {
	for path, err := range s.cat.Reader().Objects(ctx, after) {
		if err != nil {
			return nil, fmt.Errorf("listing the storage root: %w", err)
		}
		if paths = append(paths, path); len(paths) == limit {
			break
		}
	}
	return paths, nil
}

// readAll notes each object that is wrong in itself, and stops at any other error.
func (s *scanner) readAll(ctx context.Context, paths []string) error {
	workers, ctx := errgroup.WithContext(ctx)
	workers.SetLimit(sideBySide)
	for _, path := range paths {
		workers.Go(func() error {
			err := s.read(ctx, path)
			if fault.KindOf(err) != "" {
				s.problem(path, err.Error())
				return nil
			}
			return err
		})
	}
	return workers.Wait()
}

func (s *scanner) problem(objectPath, message string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.problems = append(s.problems, fault.Item{Path: objectPath, Message: message})
}

func (s *scanner) found(kind ocfl.Kind, entries []activity.Entry) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.entries = append(s.entries, entries...)
	switch kind {
	case ocfl.KindGroup:
		s.counts.Groups++
		s.counts.Versions += len(entries)
	case ocfl.KindContainer:
		s.counts.Containers++
	case ocfl.KindTombstone:
		s.counts.Tombstones++
	}
}

// save gives each run's findings a name of their own. What a repeated run saves again is dropped when it is read.
func (s *scanner) save(ctx context.Context, id string, counts rebuild.Counts) error {
	ledger, name := job.Open(s.host, id), names.Mint()
	if _, err := blob.Save(ctx, s.host.Blobs, ledger.Folder().Join(entriesFolder, name+".json"), s.entries, blob.PutOptions{}); err != nil {
		return err
	}
	if err := ledger.AddErrors(ctx, name, s.problems); err != nil {
		return err
	}
	_, err := table.Update(ctx, s.host.Table, rebuild.Key(s.host, id), func(row *table.Row[rebuild.Record]) error {
		row.Value.Counts = counts
		return nil
	})
	return err
}
