package rebuild

import (
	"cmp"
	"context"
	"errors"

	"github.com/muniment-archive/muniment/shared/activity"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/imports"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/removal"
	"github.com/muniment-archive/muniment/shared/table"
)

// restoreHistory restores an object's agents, import results and removal record, and returns its entries
// for the Archival Group stream. A removed group's versions are in its tombstone's note.
func (s *scanner) restoreHistory(ctx context.Context, head *ocfl.Tree, versions []catalogue.Version) (entries []activity.Entry, err error) {
	agents := []string{head.Created.Agent, head.Modified.Agent}
	note, removed := removal.ReadNote(head)
	if removed {
		for i, past := range note.Versions {
			versions = append(versions, catalogue.Version{Number: i + 1, Stamp: past.Stamp, Job: past.Job, Begun: past.Begun})
		}
		agents = append(agents, note.Requested.Agent)
		if err := s.add(ctx, table.Put(removal.Key(note.Removal), note.Record(head), table.Absent)); err != nil {
			return nil, err
		}
	}
	for _, v := range versions {
		entry := activity.Entry{Type: model.ActivityUpdate, Group: head.Path, Version: v.Number, Job: v.Job, Start: v.Begun, End: v.Time}
		if v.Number == 1 {
			entry.Type = model.ActivityCreate
		}
		if entries, agents = append(entries, entry), append(agents, v.Agent); v.Job == "" {
			continue
		}
		result := imports.Record{
			ID: v.Job, Group: head.Path, Agent: v.Agent, Base: v.Number - 1, NewVersion: v.Number, Rebuilt: true,
			Times: job.Times{Created: cmp.Or(v.Begun, v.Time), Begun: cmp.Or(v.Begun, v.Time), Finished: v.Time},
		}
		if err := s.add(ctx, table.Put(imports.Key(s.host, v.Job), result, table.Absent)); err != nil {
			return nil, err
		}
	}
	if removed {
		entries = append(entries, activity.Entry{Type: model.ActivityDelete, Group: head.Path, End: head.Modified.Time})
	}
	for _, agent := range agents {
		if _, noted := s.agents.LoadOrStore(agent, true); !noted && agent != "" && len(agent) <= table.MaxSort {
			if err := activity.NoteAgent(ctx, s.host.Table, agent); err != nil {
				return nil, err
			}
		}
	}
	return entries, nil
}

// add writes a record unless there is one, which knows more than the storage root does.
func (s *scanner) add(ctx context.Context, op table.Op) error {
	if err := s.host.Table.Write(ctx, op); !errors.Is(err, table.ErrConflict) {
		return err
	}
	return nil
}
