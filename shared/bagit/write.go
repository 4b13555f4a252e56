package bagit

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/names"
)

// TagFile is a file for the root of a new bag.
type TagFile struct {
	Path    string
	Content []byte
}

// Write returns the tag files of a BagIt 1.0 bag with SHA-256 manifests. The
// payload's paths are relative to data/, where the caller puts the files; that
// folder must exist even if it is empty. info goes into bag-info.txt, with a
// true Payload-Oxum in place of any given. The same input gives the same bytes.
func Write(payload []File, info ...Field) ([]TagFile, error) {
	manifest, size, err := writeManifest(payload)
	if err != nil {
		return nil, err
	}
	fields, err := writeInfo(info)
	if err != nil {
		return nil, err
	}
	files := []TagFile{
		{InfoFile, fmt.Appendf(fields, "%s: %d.%d\n", oxumLabel, size, len(payload))},
		{DeclarationFile, []byte(versionLabel + ": 1.0\n" + encodingLabel + ": UTF-8\n")},
		{"manifest-sha256.txt", manifest},
	}
	var tags []byte
	for _, file := range files {
		tags = fmt.Appendf(tags, "%x  %s\n", sha256.Sum256(file.Content), file.Path)
	}
	return append(files, TagFile{"tagmanifest-sha256.txt", tags}), nil
}

func writeManifest(payload []File) (manifest []byte, size int64, err error) {
	sorted := slices.SortedFunc(slices.Values(payload), func(x, y File) int { return strings.Compare(x.Path, y.Path) })
	for i, file := range sorted {
		digest := strings.ToLower(file.SHA256)
		if err := names.CheckPath(file.Path); err != nil {
			return nil, 0, err
		}
		if !SHA256.isDigest(digest) || file.Size < 0 {
			return nil, 0, fault.New(fault.Invalid, "%q cannot go into a bag without its size and SHA-256 digest", file.Path)
		}
		if i > 0 && sorted[i-1].Path == file.Path {
			return nil, 0, fault.New(fault.Invalid, "%q cannot go into a bag twice", file.Path)
		}
		manifest = fmt.Appendf(manifest, "%s  %s/%s\n", digest, PayloadFolder, escape.Replace(file.Path))
		size += file.Size
	}
	return manifest, size, nil
}

func writeInfo(info []Field) ([]byte, error) {
	var out bytes.Buffer
	for _, field := range info {
		label := strings.TrimSpace(field.Label)
		if label == "" || strings.ContainsAny(label, ":\r\n") || !utf8.ValidString(label+" "+field.Value) {
			return nil, fault.New(fault.Invalid, "the field %q cannot go into %s: it must be UTF-8, with a label that has no colon or line end", field.Label, InfoFile)
		}
		if strings.EqualFold(label, oxumLabel) {
			continue
		}
		// Further lines are indented, so that a value cannot start a field of its own.
		lines := strings.FieldsFunc(field.Value, func(r rune) bool { return r == '\r' || r == '\n' })
		fmt.Fprintf(&out, "%s: %s\n", label, strings.Join(lines, "\n  "))
	}
	return out.Bytes(), nil
}
