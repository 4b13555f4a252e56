package xmltree

import (
	"slices"
	"strings"
)

var nameBytes = func() (table [256]bool) {
	for c := range table {
		table[c] = c >= 0x80 || c|0x20 >= 'a' && c|0x20 <= 'z' || strings.ContainsRune("0123456789_-.:", rune(c))
	}
	return table
}()

// name reads the name that starts at i.
func (s *scanner) name(i int) (string, error) {
	w, end := s.window, i
	for end < len(w) && nameBytes[w[end]] {
		end++
	}
	if end == len(w) {
		return "", errShort
	}
	if end == i || w[i] <= ':' || w[end-1] == ':' {
		return "", s.malformed(i, `a name was expected at %.12q; in text, write "&lt;" for "<"`, w[i:])
	}
	if strings.IndexByte(w[i:end], ':') != strings.LastIndexByte(w[i:end], ':') {
		return "", s.malformed(i, "the name %.80q has more than one colon", w[i:end])
	}
	return w[i:end], nil
}

// tag reads the tag whose "<" is at i, and returns where it ends.
func (s *scanner) tag(t *token, i int) (end int, err error) {
	w := s.window
	if i++; w[i] == '/' {
		t.closing = true
		i++
	}
	if t.name, err = s.name(i); err != nil {
		return 0, err
	}
	i += len(t.name)
	s.names = s.names[:0]
	for start := i; ; {
		next := skipSpace(w, i)
		switch rest := w[next:]; {
		case rest == "" || rest == "/":
			return 0, errShort
		case rest[0] == '>':
			t.attrs = w[start:next]
			return next + 1, nil
		case !t.closing && strings.HasPrefix(rest, "/>"):
			t.attrs, t.empty = w[start:next], true
			return next + 2, nil
		case t.closing || next == i:
			return 0, s.malformed(next, "the tag %.80q has a stray %q", t.name, rest[:1])
		}
		if i, err = s.attribute(t, next); err != nil {
			return 0, err
		}
	}
}

func (s *scanner) attribute(t *token, i int) (end int, err error) {
	w := s.window
	name, err := s.name(i)
	if err != nil {
		return 0, err
	}
	if slices.Contains(s.names, name) {
		return 0, s.malformed(i, "the attribute %.80q is given twice", name)
	}
	if s.names = append(s.names, name); len(s.names) > MaxAttrs {
		return 0, tooMany(MaxAttrs, "attributes on one element")
	}
	t.declares = t.declares || strings.HasPrefix(name, "xmlns")
	equals := skipSpace(w, i+len(name))
	quote := skipSpace(w, equals+1)
	if quote >= len(w) {
		return 0, errShort
	}
	if w[equals] != '=' || w[quote] != '"' && w[quote] != '\'' {
		return 0, s.malformed(i, "the attribute %.80q needs a value in quotes", name)
	}
	length := strings.IndexByte(w[quote+1:], w[quote])
	if length < 0 {
		return 0, errShort
	}
	value := w[quote+1 : quote+1+length]
	if strings.IndexByte(value, '<') >= 0 {
		return 0, s.malformed(i, `the attribute %.80q holds "<", or lacks its closing quote`, name)
	}
	if problem := checkReferences(value); problem != "" {
		return 0, s.malformed(i, "%s", problem)
	}
	return quote + length + 2, nil
}
