package registry

import (
	"context"
	"iter"
	"slices"

	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/table"
)

// Clients page through every package by offset, twenty at a time, and each page states the
// total. So that a page does not read them all, each run of packages has a tally by class.
const runLength = 200

// Class is what packages are usually filtered by.
type Class struct {
	Type     string `json:"type"`
	Status   string `json:"status"`
	Location string `json:"location"`
}

// Class returns the package's class.
func (p *Package) Class() Class { return Class{p.Type, p.Status, p.Location} }

type tally struct {
	Run    int          `json:"run"`
	Counts []classCount `json:"counts"`
}

type classCount struct {
	Class
	Count int `json:"count"`
}

func (tx *Tx) retally() {
	for p, before := range tx.tallied {
		if before == p.Class() {
			continue
		}
		t := open[tally](tx, key("tally", table.Number(p.Number/runLength)))
		t.Run = p.Number / runLength
		t.add(before, -1)
		t.add(p.Class(), 1)
	}
}

func (t *tally) add(class Class, change int) {
	switch i := slices.IndexFunc(t.Counts, func(c classCount) bool { return c.Class == class }); {
	case class == Class{}:
	case i < 0:
		t.Counts = append(t.Counts, classCount{class, change})
	default:
		if t.Counts[i].Count += change; t.Counts[i].Count == 0 {
			t.Counts = slices.Delete(t.Counts, i, i+1)
		}
	}
}

// Selection chooses packages.
type Selection struct {
	Class func(Class) (bool, error)
	// Package, if set, judges each package of the chosen classes, which must then all be read.
	Package func(*Package) (bool, error)
}

// ListPackages returns one page of a selection, oldest first, and the size of the whole.
func ListPackages(ctx context.Context, h *host.Host, s Selection, offset, limit int) (page []Package, total int, err error) {
	tallies, err := all[tally](ctx, h, "tally")
	if err != nil {
		return nil, 0, err
	}
	chosen := map[Class]bool{}
	choose := func(class Class) (ok bool, err error) {
		if _, known := chosen[class]; !known {
			chosen[class], err = s.Class(class)
		}
		return chosen[class], err
	}
	for _, t := range tallies {
		count := 0
		for _, c := range t.Counts {
			if ok, err := choose(c.Class); err != nil {
				return nil, 0, err
			} else if ok {
				count += c.Count
			}
		}
		if count == 0 || s.Package == nil && (total+count <= offset || len(page) == limit) {
			total += count
			continue
		}
		for row, err := range packagesOfRun(ctx, h, t.Run) {
			ok := false
			if err == nil {
				ok, err = choose(row.Value.Class())
			}
			if ok && err == nil && s.Package != nil {
				ok, err = s.Package(&row.Value)
			}
			if err != nil {
				return nil, 0, err
			}
			if ok {
				if total++; total > offset && len(page) < limit {
					page = append(page, row.Value)
				}
			}
		}
	}
	return page, total, nil
}

func packagesOfRun(ctx context.Context, h *host.Host, run int) iter.Seq2[table.Row[Package], error] {
	from, to := packageKey(run*runLength), packageKey((run+1)*runLength-1)
	return table.Rows[Package](ctx, h.Table, table.Query{Table: from.Table, Partition: from.Partition, From: from.Sort, To: to.Sort})
}
