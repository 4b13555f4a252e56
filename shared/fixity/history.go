package fixity

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/table"
)

// A page ends after so many events, or once it has so many findings.
const (
	PageSize        = 100
	findingsInPage  = 20_000
	problemsInBrief = 100
)

// Page is some events. Next, if not "", goes on after them.
type Page struct {
	Events []Event
	Next   string
}

func page(ctx context.Context, h *host.Host, query table.Query, skip string, limit int) (p Page, err error) {
	query.Limit = limit + 2
	last, findings := "", 0
	for row, err := range table.Rows[Event](ctx, h.Table, query) {
		switch {
		case err != nil:
			return Page{}, err
		case row.Key.Sort == skip:
			continue
		case len(p.Events) == limit || findings >= findingsInPage:
			p.Next = last
			return p, nil
		}
		p.Events, last, findings = append(p.Events, row.Value), row.Key.Sort, findings+row.Value.Findings
	}
	return p, nil
}

// History returns the events of a path, the latest first. Before is "", or an earlier page's Next.
func History(ctx context.Context, h *host.Host, path, before string, limit int) (Page, error) {
	return page(ctx, h, table.Query{Table: table.Audit, Partition: historyPartition(path), To: before, Descending: true}, before, limit)
}

// Problems returns the check's events that were not intact, by path. After is "", or an earlier page's Next.
func (c *Check) Problems(ctx context.Context, h *host.Host, after string) (Page, error) {
	key := job.Open(h, c.ID).Key(strings.TrimSuffix(problemPrefix, "/"))
	p, err := page(ctx, h, table.Query{Table: key.Table, Partition: key.Partition, From: key.Sort + after, To: key.Sort + "0"}, key.Sort+after, PageSize)
	p.Next = strings.TrimPrefix(p.Next, key.Sort)
	return p, err
}

// LoadFindings returns an event's findings. Those of a group that has been removed are gone.
func LoadFindings(ctx context.Context, h *host.Host, e *Event) ([]Finding, error) {
	if e.Findings == 0 {
		return nil, nil
	}
	d, _, err := blob.Load[draft](ctx, h.Blobs, findingsURI(h, e.Path, e.Check))
	if errors.Is(err, blob.ErrNotFound) {
		return nil, nil
	}
	return tidy(d.Findings), err
}

// NextDue returns when the schedule will check an object, or the zero time if it does not know of it yet.
func NextDue(ctx context.Context, h *host.Host, path string) (time.Time, error) {
	row, err := loadStatus(ctx, h, path)
	if !row.Exists() {
		return time.Time{}, err
	}
	return row.Value.Since.Add(Interval(h)), nil
}

// Summarise counts the objects that a caller reaches by their latest check. It returns the first
// few events that need a person apart, for the caller to render.
func Summarise(ctx context.Context, h *host.Host, caller auth.Principal) (summary model.FixitySummary, problems []Event, err error) {
	summary.IntervalDays = Interval(h).Hours() / 24
	due, query := host.Now().Add(-Interval(h)), table.Query{Table: table.Audit, Partition: statusPartition}
	if len(caller.Containers) == 1 {
		query.Prefix = "/" + caller.Containers[0]
	}
	var oldest time.Time
	for row, err := range table.Rows[status](ctx, h.Table, query) {
		s := &row.Value
		if err != nil {
			return summary, nil, err
		}
		if !caller.Reaches(s.Path) {
			continue
		}
		summary.Objects++
		summary.Count(s.Outcome)
		if s.Kind == ocfl.KindGroup {
			summary.Groups++
		}
		if s.Since.Before(due) {
			summary.Due++
		}
		if s.Checked.IsZero() {
			summary.NeverChecked++
		} else if oldest.IsZero() || s.Checked.Before(oldest) {
			oldest = s.Checked
		}
		if s.Problem != nil && len(problems) < problemsInBrief {
			problems = append(problems, *s.Problem)
		}
	}
	summary.OldestCheck = model.At(oldest)
	return summary, problems, nil
}
