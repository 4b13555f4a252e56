package xmltree

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/fault"
)

const chunkSize = 128 << 10

// errShort says that the buffer ends inside a token.
var errShort = errors.New("more input is needed")

// token is a tag together with all the source since the tag before it.
type token struct {
	lead, name, attrs string
	closing, empty    bool
	declares          bool // some attribute may declare a namespace
}

// scanner cuts tokens out of a window on the input. Tokens share the window's
// memory, so whatever outlives its element should be cloned.
type scanner struct {
	window  string
	pos     int
	more    io.Reader // nil once the window reaches the end of the input
	scratch []byte
	read    int
	lines   int // line ends before the window
	names   []string
}

func (s *scanner) malformed(at int, format string, args ...any) error {
	line := s.lines + strings.Count(s.window[:at], "\n") + 1
	return fault.New(fault.Unprocessable, "the XML is not well formed at line %d: %s", line, fmt.Sprintf(format, args...))
}

// next returns the next token. One without a name holds what follows the last tag.
func (s *scanner) next(prolog bool) (token, error) {
	for {
		t, end, err := s.scan(prolog)
		if errors.Is(err, errShort) {
			if s.more != nil {
				if err := s.refill(); err != nil {
					return t, err
				}
				continue
			}
			if end != len(s.window) {
				return t, s.malformed(len(s.window), "the file ends inside a tag or a comment; it may have been cut short")
			}
			t, err = token{lead: s.window[s.pos:]}, nil
		}
		if err != nil {
			return t, err
		}
		if end-s.pos > MaxToken {
			return t, errLongToken()
		}
		if problem, at := checkChars(s.window[s.pos:end]); problem != "" {
			return t, s.malformed(s.pos+at, "%s", problem)
		}
		s.pos = end
		return t, nil
	}
}

func errLongToken() error {
	return fault.New(fault.TooLarge, "the XML has a tag or a run of text longer than the limit of %d MiB", MaxToken>>20)
}

// refill at least doubles what is left of the window, so that a long token costs linear time.
func (s *scanner) refill() error {
	rest := s.window[s.pos:]
	if len(rest) > MaxToken {
		return errLongToken()
	}
	want := max(chunkSize, len(rest))
	s.scratch = slices.Grow(s.scratch[:0], want)[:want]
	n := 0
	for n < want && s.more != nil {
		got, err := s.more.Read(s.scratch[n:])
		n += got
		if errors.Is(err, io.EOF) {
			s.more = nil
		} else if err != nil {
			return fmt.Errorf("reading XML: %w", err)
		}
	}
	if s.read += n; s.read > MaxBytes {
		return ErrTooLong()
	}
	s.lines += strings.Count(s.window[:s.pos], "\n")
	s.window, s.pos = rest+string(s.scratch[:n]), 0
	return nil
}

// scan reads a token from the window. With errShort, end is where the unfinished markup starts.
func (s *scanner) scan(prolog bool) (t token, end int, err error) {
	w := s.window
	for i := s.pos; ; {
		length := strings.IndexByte(w[i:], '<')
		if length < 0 {
			return t, len(w), errShort
		}
		if length > 0 {
			if err := s.checkText(i, w[i:i+length], prolog); err != nil {
				return t, i, err
			}
		}
		if i += length; i+1 == len(w) {
			return t, i, errShort
		}
		if w[i+1] != '!' && w[i+1] != '?' {
			t.lead = w[s.pos:i]
			if end, err = s.tag(&t, i); err != nil {
				end = i
			}
			return t, end, err
		}
		if prolog && strings.HasPrefix(w[i:], "<![CDATA[") {
			return t, i, s.malformed(i, "there is text before the first element")
		}
		if _, length = markup(w[i:]); length == 0 && prolog && strings.HasPrefix(w[i:], "<!DOCTYPE") {
			length = doctypeLength(w[i:])
		}
		if length < 0 || length == 0 && len(w)-i < len("<![CDATA[") {
			return t, i, errShort
		}
		if length == 0 {
			return t, i, s.malformed(i, "%.12q starts neither a comment nor a CDATA section", w[i:])
		}
		i += length
	}
}

func (s *scanner) checkText(at int, text string, prolog bool) error {
	if prolog && skipSpace(text, 0) < len(text) {
		return s.malformed(at, "there is text before the first element")
	}
	if strings.Contains(text, "]]>") {
		return s.malformed(at, `text holds "]]>"`)
	}
	if problem := checkReferences(text); problem != "" {
		return s.malformed(at, "%s", problem)
	}
	return nil
}

// doctypeLength measures a document type declaration without acting on it.
func doctypeLength(s string) int {
	depth := 0
	for i := 0; i < len(s); i++ {
		switch c := s[i]; c {
		case '"', '\'':
			length := strings.IndexByte(s[i+1:], c)
			if length < 0 {
				return -1
			}
			i += length + 1
		case '<':
			_, length := markup(s[i:])
			if length < 0 {
				return -1
			}
			if length == 0 {
				depth++
			}
			i += max(length-1, 0)
		case '>':
			if depth--; depth == 0 {
				return i + 1
			}
		}
	}
	return -1
}
