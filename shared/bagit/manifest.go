package bagit

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

// manifest is a payload or tag manifest.
type manifest struct {
	name      string
	algorithm Algorithm
	tag       bool
	// digests is keyed by the path of the file in the bag, or by the listed path where there is none.
	digests map[string]string
}

// entry is one line of a manifest, with its path still encoded.
type entry struct{ digest, written string }

func (b *Bag) readManifests(open Opener) error {
	var found []string
	for path := range b.sizes {
		if _, _, ok := manifestName(path); ok {
			found = append(found, path)
		}
	}
	slices.Sort(found)
	for _, path := range found {
		algorithm, tag, _ := manifestName(path)
		if !algorithm.Supported() {
			b.parsing.warn(path, "was not checked, because only MD5, SHA-1 and SHA-2 manifests are read")
			continue
		}
		m := &manifest{name: path, algorithm: algorithm, tag: tag, digests: map[string]string{}}
		var entries []entry
		err := b.eachLine(open, path, MaxManifestSize, func(line string) string {
			e, problem := m.parse(line)
			if problem == "" {
				entries = append(entries, e)
			}
			return problem
		})
		if err != nil {
			return err
		}
		b.match(m, entries)
		b.manifests = append(b.manifests, m)
	}
	if len(b.payloadManifests()) == 0 {
		b.parsing.find(Malformed, "manifest-sha256.txt", "is missing, and the bag has no other MD5, SHA-1 or SHA-2 payload manifest")
	}
	return nil
}

func (m *manifest) parse(line string) (e entry, problem string) {
	digest, written := cutField(line)
	digest = strings.ToLower(digest)
	if !m.algorithm.isDigest(digest) || written == "" {
		return entry{}, fmt.Sprintf("is not a digest (%s), a space and a path: %.200q", m.algorithm, line)
	}
	written = strings.TrimPrefix(written, "*") // md5sum's mark for binary mode
	written, problem = checkWritten(written, !m.tag)
	return entry{digest, written}, problem
}

// checkWritten drops a leading "./" from a listed path, and says what is wrong with the rest.
func checkWritten(written string, payload bool) (path, problem string) {
	if !strings.Contains(written, "/") && (strings.HasPrefix(written, `data\`) || strings.HasPrefix(written, `.\`)) {
		written = strings.ReplaceAll(written, `\`, "/") // a Windows tool's separators
	}
	path = strings.TrimPrefix(written, "./")
	switch {
	case !utf8.ValidString(path):
		return "", fmt.Sprintf("has the path %.1000q, which is not in the encoding that bagit.txt declares", written)
	case path == "", path[0] == '/', slices.Contains(strings.Split(path, "/"), ".."):
		return "", fmt.Sprintf("has the path %.1000q, which does not stay inside the bag", written)
	case payload && !strings.HasPrefix(path, PayloadFolder+"/"):
		return "", fmt.Sprintf("has the path %.1000q, which is not below data/", written)
	}
	return path, ""
}

func (b *Bag) payloadManifests() []*manifest {
	return slices.DeleteFunc(slices.Clone(b.manifests), func(m *manifest) bool { return m.tag })
}

// readFetch notes what fetch.txt lists, to explain why it is missing. Its URLs are never used.
func (b *Bag) readFetch(open Opener) error {
	if !b.has(FetchFile) {
		return nil
	}
	return b.eachLine(open, FetchFile, MaxManifestSize, func(line string) string {
		_, rest := cutField(line)
		_, written := cutField(rest)
		if written == "" {
			return fmt.Sprintf("is not a URL, a length and a path: %.200q", line)
		}
		written, problem := checkWritten(written, true)
		if problem == "" {
			path, found := b.exact(written)
			if !found {
				path, _, _ = b.inexact(written, nil)
			}
			b.fetched[path] = true
		}
		return problem
	})
}
