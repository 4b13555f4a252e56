package deposit

import (
	"cmp"
	"context"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/table"
)

// ListNeeds is what List needs, which settles finished jobs first.
var ListNeeds = need.Of(ReadNeeds, need.Table(table.Deposits, need.Write))

// When selects by who did something and when. After is inclusive, and Before is not. Each part applies if it is set.
type When struct {
	By            string
	After, Before time.Time
}

func (w When) matches(s ocfl.Stamp) bool {
	return w == When{} || !s.Time.IsZero() && (w.By == "" || strings.EqualFold(w.By, s.Agent)) &&
		!s.Time.Before(w.After) && (w.Before.IsZero() || s.Time.Before(w.Before))
}

// Filter selects deposits. Each field applies if it is set.
type Filter struct {
	Created, Modified, Preserved, Exported When
	// Group is the group's path, or else Slug is the last name of it. Parent is a path above the group.
	Group, Slug, Parent, Status string
	Active, Archived            *bool
}

func (f *Filter) matches(r *Record) bool {
	return f.Created.matches(r.Created) && f.Modified.matches(r.Modified) && f.Preserved.matches(r.Preserved) && f.Exported.matches(r.Exported) &&
		(f.Parent == "" || strings.HasPrefix(r.Group, f.Parent+"/")) && (f.Status == "" || strings.EqualFold(f.Status, r.Status)) &&
		(f.Active == nil || *f.Active == r.Active()) && (f.Archived == nil || *f.Archived != r.Archived.IsZero())
}

// query returns the narrowest stretch of an index that holds every match.
func (f *Filter) query() table.Query {
	query := table.Query{Table: table.Deposits, Partition: allPartition}
	switch {
	case f.Group != "":
		query.Partition = groupPrefix + f.Group
	case f.Slug != "":
		query.Partition = slugPrefix + f.Slug
	case f.Active != nil && *f.Active:
		query.Partition = activePartition
	}
	if !f.Created.After.IsZero() {
		query.From = sortTime(f.Created.After)
	}
	if before := f.Created.Before; !before.IsZero() {
		query.To = max(query.From, sortTime(before)) + "$" // just past the "#" that follows a key's time
	}
	return query
}

// Listing asks for one page of deposits.
type Listing struct {
	Filter
	// OrderBy is one of Orders, in any case, or "" for creation.
	OrderBy   string
	Ascending bool
	// Page counts from 1.
	Page, PageSize int
}

type order struct {
	name    string
	compare func(a, b *Record) int
}

const orderCreated = "created"

func byStamp(name string, of func(*Record) ocfl.Stamp) []order {
	return []order{
		{name, func(a, b *Record) int { return of(a).Time.Compare(of(b).Time) }},
		{name + "By", func(a, b *Record) int { return cmp.Compare(of(a).Agent, of(b).Agent) }},
	}
}

var orders = slices.Concat(
	byStamp(orderCreated, func(r *Record) ocfl.Stamp { return r.Created }),
	byStamp("lastModified", func(r *Record) ocfl.Stamp { return r.Modified }),
	byStamp("preserved", func(r *Record) ocfl.Stamp { return r.Preserved }),
	byStamp("exported", func(r *Record) ocfl.Stamp { return r.Exported }),
	[]order{
		{"archivalGroupPath", func(a, b *Record) int { return cmp.Compare(a.Group, b.Group) }},
		{"status", func(a, b *Record) int { return cmp.Compare(a.Status, b.Status) }},
	},
)

// Orders lists what a listing can be ordered by.
func Orders() (list []string) {
	for _, o := range orders {
		list = append(list, o.name)
	}
	return list
}

// List returns a page of the deposits that a caller may see, and how many match in all. Ties
// go by creation. Unfiltered pages in order of creation read no more than they must; the rest read one index through.
func List(ctx context.Context, h *host.Host, p auth.Principal, l Listing) (page []*Record, total int, err error) {
	i := slices.IndexFunc(orders, func(o order) bool { return strings.EqualFold(o.name, cmp.Or(l.OrderBy, orderCreated)) })
	if i < 0 {
		return nil, 0, fault.New(fault.Invalid, "deposits cannot be ordered by %.50q; use one of %s", l.OrderBy, strings.Join(Orders(), ", "))
	}
	if len(l.Group)+len(l.Slug) > names.MaxRepositoryPath {
		return nil, 0, nil
	}
	if err := SettleAll(ctx, h); err != nil {
		return nil, 0, err
	}
	query, skip := l.query(), (l.Page-1)*l.PageSize
	query.Descending = !l.Ascending
	if unfiltered := l.Filter == (Filter{Active: l.Active}) && (l.Active == nil || *l.Active); unfiltered && orders[i].name == orderCreated && !p.Confined() {
		return listCounted(ctx, h, query, skip, l.PageSize)
	}
	var matches []*Record
	for r, err := range walk(ctx, h, p, query) {
		if err != nil {
			return nil, 0, err
		}
		if l.matches(r) {
			matches = append(matches, r)
		}
	}
	slices.SortStableFunc(matches, func(a, b *Record) int {
		if !l.Ascending {
			a, b = b, a
		}
		return orders[i].compare(a, b)
	})
	return matches[min(skip, len(matches)):min(skip+l.PageSize, len(matches))], len(matches), nil
}

func listCounted(ctx context.Context, h *host.Host, query table.Query, skip, size int) (page []*Record, total int, err error) {
	counted, err := table.Load[counts](ctx, h.Table, countsKey)
	if total = counted.Value.All; query.Partition == activePartition {
		total = counted.Value.Active
	}
	if err != nil || skip >= total {
		return nil, total, err
	}
	query.Limit = skip + size
	for item, err := range h.Table.Query(ctx, query) {
		if skip--; err == nil && skip < 0 {
			var found row
			found, err = table.Decode[Record](item)
			page = append(page, &found.Value)
		}
		if err != nil {
			return nil, 0, err
		}
	}
	return page, total, nil
}

// Walk yields every deposit that a caller may see, newest first, as it was last stored.
func Walk(ctx context.Context, h *host.Host, p auth.Principal) iter.Seq2[*Record, error] {
	return walk(ctx, h, p, table.Query{Table: table.Deposits, Partition: allPartition, Descending: true})
}

func walk(ctx context.Context, h *host.Host, p auth.Principal, query table.Query) iter.Seq2[*Record, error] {
	return func(yield func(*Record, error) bool) {
		for found, err := range table.Rows[Record](ctx, h.Table, query) {
			if (err != nil || found.Value.VisibleTo(p)) && !yield(&found.Value, err) {
				return
			}
		}
	}
}
