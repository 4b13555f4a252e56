package bagit

import (
	"strings"

	"golang.org/x/text/unicode/norm"
)

// Version 1.0 escapes line ends and the percent sign, and nothing else. Earlier
// versions have no escapes, but their tools escape line ends all the same.
var (
	escape           = strings.NewReplacer("%", "%25", "\n", "%0A", "\r", "%0D")
	unescape         = strings.NewReplacer("%25", "%", "%0A", "\n", "%0a", "\n", "%0D", "\r", "%0d", "\r")
	unescapeLineEnds = strings.NewReplacer("%0A", "\n", "%0a", "\n", "%0D", "\r", "%0d", "\r")
)

// match gives each entry its file. Exact matches go first, so that a looser one
// never takes a file that another line names.
func (b *Bag) match(m *manifest, entries []entry) {
	var rest []entry
	for _, e := range entries {
		if path, found := b.exact(e.written); found {
			b.list(m, path, e.digest)
		} else {
			rest = append(rest, e)
		}
	}
	for _, e := range rest {
		path, how, found := b.inexact(e.written, m.digests)
		if found {
			b.parsing.warn(path, "matches %+q in %s only %s", e.written, m.name, how)
		}
		b.list(m, path, e.digest)
	}
}

func (b *Bag) list(m *manifest, path, digest string) {
	switch first, repeated := m.digests[path]; {
	case !repeated:
		m.digests[path] = digest
	case first != digest:
		b.parsing.find(Malformed, m.name, "lists %q twice, with the digests %s and %s", path, first, digest)
	case b.isRFC():
		b.parsing.find(Malformed, m.name, "lists %q twice, which BagIt 1.0 forbids", path)
	default:
		b.parsing.warn(m.name, "lists %q twice", path)
	}
}

// exact returns the path that the bag's version makes of a listed one, and whether the bag has it.
func (b *Bag) exact(written string) (path string, found bool) {
	switch {
	case !strings.Contains(written, "%"):
		path = written
	case b.isRFC():
		path = unescape.Replace(written)
	case b.has(written):
		path = written
	default:
		path = unescapeLineEnds.Replace(written)
	}
	return path, b.has(path)
}

// inexact looks for the one file, not yet taken, that a listed path must mean.
// Without one it returns the path as exact does.
func (b *Bag) inexact(written string, taken map[string]string) (path, how string, found bool) {
	free := func(path string) bool {
		_, isTaken := taken[path]
		return b.has(path) && !isTaken
	}
	for _, other := range []string{written, unescape.Replace(written), unescapeLineEnds.Replace(written)} {
		if free(other) {
			return other, "by the percent-encoding of another BagIt version", true
		}
	}
	path, _ = b.exact(written)
	if trimmed := strings.TrimRight(path, " \t"); free(trimmed) {
		return trimmed, "without the spaces at the end of the line", true
	}
	if same := b.byNormalForm()[norm.NFC.String(path)]; len(same) == 1 && free(same[0]) {
		return same[0], "by Unicode normalisation", true
	}
	return path, "", false
}

func (b *Bag) byNormalForm() map[string][]string {
	if b.normal == nil {
		b.normal = make(map[string][]string, len(b.sizes))
		for path := range b.sizes {
			key := norm.NFC.String(path)
			b.normal[key] = append(b.normal[key], path)
		}
	}
	return b.normal
}
