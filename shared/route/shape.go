package route

import (
	"io"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/text"
)

// Limits on the shape of JSON. Three bytes, "{},", decode to a struct of two hundred, so a
// limit on size alone does not bound memory.
const (
	// MaxItems bounds the items of all the lists together. So that a map counts like a list,
	// an object's fields past freeFields are items too, as is an object within an item.
	MaxItems   = 1_000_000
	MaxNesting = 256
	MaxString  = 1 << 20 // as it is written

	// freeFields is more than any item of ours has.
	freeFields = 20
)

// bounded returns JSON as UTF-8, and fails with a fault.TooLarge as soon as it is past a limit.
// It leaves syntax to the decoder, which builds nothing past the first mistake.
func bounded(r io.Reader, limit int64) io.Reader {
	s := &shape{source: io.LimitedReader{R: r, N: limit + 1}, limit: limit}
	s.decoded, _ = text.NewReader(&s.source)
	return s
}

type shape struct {
	source  io.LimitedReader
	decoded io.Reader
	limit   int64

	// open has a count of fields for each object that is open, and inList for each list.
	open  []int
	items int
	// awaited says that an item comes next, unless its list ends.
	awaited           bool
	inString, escaped bool
	length            int
}

const inList = -1

func (s *shape) Read(p []byte) (int, error) {
	const step = 64 << 10 // how far reading may go past a limit
	n, err := s.decoded.Read(p[:min(len(p), step)])
	if s.source.N == 0 {
		return 0, tooLarge(s.limit)
	}
	for i := 0; i < n; i++ {
		switch c := p[i]; {
		case s.inString && c == '"' && !s.escaped:
			s.inString = false
		case s.inString:
			if s.escaped = c == '\\' && !s.escaped; !s.escaped {
				skipped := plainRun(p[i+1 : n])
				i, s.length = i+skipped, s.length+skipped
			}
			if s.length++; s.length > MaxString {
				return 0, fault.New(fault.TooLarge, "the JSON has a string that is longer than the limit of %d bytes", MaxString)
			}
		case c > ' ':
			if s.note(c); len(s.open) > MaxNesting {
				return 0, fault.New(fault.TooLarge, "the JSON is nested more deeply than the limit of %d levels", MaxNesting)
			}
		}
	}
	if s.items > MaxItems {
		return 0, fault.New(fault.TooLarge, "the JSON lists more than the limit of %d items; send them in several parts", MaxItems)
	}
	return n, err
}

// plainRun returns how many bytes come before a quote or a backslash.
func plainRun(p []byte) int {
	for i, c := range p {
		if c == '"' || c == '\\' {
			return i
		}
	}
	return len(p)
}

// note takes a character that is neither white space nor in a string.
func (s *shape) note(c byte) {
	top := len(s.open) - 1
	if s.awaited && c != ']' || c == '{' && top > 0 {
		s.items++
	}
	s.awaited = false
	switch {
	case c == '"':
		s.inString, s.length = true, 0
	case c == '[':
		s.open, s.awaited = append(s.open, inList), true
	case c == '{':
		s.open = append(s.open, 0)
	case top < 0:
	case c == ']' || c == '}':
		s.open = s.open[:top]
	case s.open[top] == inList:
		s.awaited = c == ','
	case c == ':':
		if s.open[top]++; s.open[top] > freeFields {
			s.items++
		}
	}
}
