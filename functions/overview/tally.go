package overview

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

// Depositors choose content types, so these bound a tally's size.
const (
	maxFormats    = 500
	maxFormatName = 100
)

// sizeBands are the least sizes of the bands. Stored tallies depend on them.
var sizeBands = [...]int64{0, 100e3, 1e6, 10e6, 100e6, 1e9}

type amount struct {
	Files int   `json:"files"`
	Bytes int64 `json:"bytes"`
}

func (a amount) plus(b amount, sign int) amount {
	return amount{a.Files + sign*b.Files, a.Bytes + int64(sign)*b.Bytes}
}

// tally measures one group, or all the groups below a container.
type tally struct {
	Groups  int                    `json:"groups"`
	Formats map[string]amount      `json:"formats"`
	Sizes   [len(sizeBands)]amount `json:"sizes"`
}

// add adds another tally or, with a sign of -1, takes it away.
func (t *tally) add(other tally, sign int) {
	t.Groups += sign * other.Groups
	for format, a := range other.Formats {
		t.book(format, a, sign)
	}
	for band, a := range other.Sizes {
		t.Sizes[band] = t.Sizes[band].plus(a, sign)
	}
}

func (t *tally) book(format string, a amount, sign int) {
	if t.Formats == nil {
		t.Formats = map[string]amount{}
	}
	if t.Formats[format] = t.Formats[format].plus(a, sign); t.Formats[format].Files == 0 {
		delete(t.Formats, format)
	}
}

// measure tallies a group. A format for which the whole repository's tally has no room is
// booked as another, and the group's own tally remembers that, so it can be taken away exactly.
func measure(tree *ocfl.Tree, whole tally) tally {
	t, room := tally{Groups: 1}, maxFormats-len(whole.Formats)
	for i := range tree.Files {
		file := &tree.Files[i]
		format, _, _ := strings.Cut(file.ContentType, ";")
		format = strings.ToLower(strings.TrimSpace(format))
		switch known := whole.Formats[format].Files+t.Formats[format].Files > 0; {
		case format == "" || len(format) > maxFormatName || !known && room <= 0:
			format = model.OtherFormats
		case !known:
			room--
		}
		t.book(format, amount{1, file.Size}, 1)
		band, exact := slices.BinarySearch(sizeBands[:], file.Size)
		if !exact {
			band--
		}
		t.Sizes[band] = t.Sizes[band].plus(amount{1, file.Size}, 1)
	}
	return t
}

func (t *tally) equal(other tally) bool {
	return t.Groups == other.Groups && t.Sizes == other.Sizes && maps.Equal(t.Formats, other.Formats)
}

func (t *tally) model() model.Holdings {
	h := model.Holdings{Groups: t.Groups, Formats: []model.FormatHolding{}}
	for format, a := range t.Formats {
		h.Formats = append(h.Formats, model.FormatHolding{ContentType: format, Files: a.Files, Bytes: a.Bytes})
		h.Files, h.Bytes = h.Files+a.Files, h.Bytes+a.Bytes
	}
	slices.SortFunc(h.Formats, func(a, b model.FormatHolding) int {
		return cmp.Or(cmp.Compare(b.Bytes, a.Bytes), strings.Compare(a.ContentType, b.ContentType))
	})
	for band, a := range t.Sizes {
		h.Sizes = append(h.Sizes, model.SizeHolding{From: sizeBands[band], Files: a.Files, Bytes: a.Bytes})
	}
	return h
}
