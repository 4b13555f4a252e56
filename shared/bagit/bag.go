package bagit

import (
	"io"
	"maps"
	"slices"
	"strings"

	"golang.org/x/text/encoding"
)

// File is a file in a bag. Folders are not listed.
type File struct {
	Path string
	Size int64
	// SHA256 is for Write. Read ignores it.
	SHA256 string
}

// Opener opens a file by its path in the bag.
type Opener func(path string) (io.ReadCloser, error)

// Field is one element of bag-info.txt. Labels may repeat.
type Field struct {
	Label string `json:"label"`
	Value string `json:"value"`
}

// Bag is what a bag's tag files say, matched to the files that it holds.
type Bag struct {
	Version  string // such as "0.97"; empty if bagit.txt does not say
	Encoding string // of the tag files, as declared
	Info     []Field

	sizes     map[string]int64
	normal    map[string][]string // made when first needed; see byNormalForm
	charset   encoding.Encoding   // nil for UTF-8
	infoFile  string
	manifests []*manifest
	fetched   map[string]bool
	parsing   Report
}

// Read parses a bag's tag files, and opens nothing else. Faults in the bag are
// kept for Verify. An error means that a file could not be read, or is past a limit.
func Read(files []File, open Opener) (*Bag, error) {
	b := &Bag{sizes: make(map[string]int64, len(files)), fetched: map[string]bool{}}
	for _, file := range files {
		if b.has(file.Path) {
			b.parsing.find(Malformed, file.Path, "the bag holds two files with this path")
		}
		b.sizes[file.Path] = file.Size
	}
	for _, read := range []func(Opener) error{b.readDeclaration, b.readInfo, b.readManifests, b.readFetch} {
		if err := read(open); err != nil {
			return nil, err
		}
	}
	return b, nil
}

// Needs returns the algorithms whose digests Verify wants for a file: none if
// no manifest lists it.
func (b *Bag) Needs(path string) []Algorithm {
	var needed []Algorithm
	for _, m := range b.manifests {
		if _, listed := m.digests[path]; listed && b.has(path) && !slices.Contains(needed, m.algorithm) {
			needed = append(needed, m.algorithm)
		}
	}
	return needed
}

// SHA256 returns the digest that a manifest claims for a file, or "".
func (b *Bag) SHA256(path string) string {
	for _, m := range b.manifests {
		if digest, listed := m.digests[path]; listed && m.algorithm == SHA256 {
			return digest
		}
	}
	return ""
}

// Value returns the first value of a label in bag-info.txt, whatever its case, or "".
func (b *Bag) Value(label string) string {
	for _, field := range b.Info {
		if strings.EqualFold(field.Label, label) {
			return field.Value
		}
	}
	return ""
}

func (b *Bag) has(path string) bool {
	_, ok := b.sizes[path]
	return ok
}

func (b *Bag) paths() []string { return slices.Sorted(maps.Keys(b.sizes)) }

// isRFC reports whether the stricter rules of version 1.0 apply.
func (b *Bag) isRFC() bool { return b.Version == "1.0" }
