package replica

import (
	"context"
	"time"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/follow"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/table"
)

const (
	maxFailures = 100
	// maxUnqueued bounds the changes that a report looks at which are not in the queue yet.
	maxUnqueued = 200
)

// Lag says how far each replica lags, in what a caller reaches.
func Lag(ctx context.Context, h *host.Host, caller auth.Principal) ([]model.Replica, error) {
	list := make([]model.Replica, len(h.Replicas))
	for i, q := range Queues(h) {
		var err error
		if list[i], err = q.lag(ctx, caller); err != nil {
			return nil, err
		}
	}
	return list, nil
}

func (q Queue) lag(ctx context.Context, caller auth.Principal) (model.Replica, error) {
	report := model.Replica{Location: q.Replica.String(), Failures: []model.ReplicaFailure{}}
	// The position is read before the queue, so that a change that is queued meanwhile is seen in one or the other.
	position, err := table.Load[follow.Position](ctx, q.Host.Table, q.positionKey())
	if err != nil {
		return report, err
	}
	waiting := map[string]bool{}
	count := func(path string, since time.Time) {
		waiting[path] = true
		report.LagSeconds = max(report.LagSeconds, int64(time.Since(since)/time.Second))
	}
	for row, err := range q.From(ctx, "") {
		p := &row.Value
		if err != nil {
			return report, err
		}
		if !caller.Reaches(p.Path) {
			continue
		}
		if count(p.Path, p.Since); p.Error == "" {
			continue
		}
		if report.Failing++; report.Failing <= maxFailures {
			report.Failures = append(report.Failures, model.ReplicaFailure{Path: p.Path, Error: p.Error, Attempts: p.Attempts, NextTry: model.At(p.Next)})
		}
	}
	changes, _, err := follow.Advance(ctx, q.Host, position.Value, maxUnqueued)
	if err != nil {
		return report, err
	}
	for _, change := range follow.Merge(changes) {
		if !caller.Reaches(change.Path) || waiting[change.Path] {
			continue
		}
		if wanted, err := q.wants(ctx, change); err != nil {
			return report, err
		} else if wanted {
			count(change.Path, change.Time)
		}
	}
	report.Pending, report.More = len(waiting), len(changes) == maxUnqueued
	report.InSync = report.Pending == 0 && !report.More
	return report, nil
}
