package mets

import (
	"slices"
	"strconv"
	"strings"
)

// updateObject changes only the parts of a PREMIS object that differ, so that the
// rest of it, known to us or not, stays as it was written.
func (e *Editor) updateObject(n *node, old *object, f *File, newBytes bool) {
	characteristics := n.Child("objectCharacteristics")
	if newBytes {
		e.replaceDigest(characteristics, f.Digest)
	}
	if f.Size == UnknownSize {
		characteristics.Child("size").Remove()
	} else if f.Size != old.size {
		e.setText(characteristics, "size", strconv.FormatInt(f.Size, 10))
	}
	if newBytes || f.Format != old.format {
		e.replaceFormat(characteristics, f.Format, newBytes)
	}
	if newBytes || !slices.Equal(f.Exif, old.exif) {
		e.replaceExif(n, f.Exif)
	}
	if f.OriginalName != old.originalName {
		e.setText(n, "originalName", f.OriginalName)
	}
}

// setText sets the text of a PREMIS child, which it adds if need be.
func (e *Editor) setText(parent *node, local, text string) {
	if child := parent.Child(local); child != nil && child.Empty() {
		child.SetText(spell(text))
		return
	}
	parent.Child(local).Remove()
	e.insert(parent, element(local, text))
}

// replaceDigest also drops digests by other algorithms, which were of the old bytes.
func (e *Editor) replaceDigest(characteristics *node, digest string) {
	kept := sha256Fixity(characteristics)
	for _, fixity := range characteristics.All("fixity") {
		if fixity != kept {
			fixity.Remove()
		}
	}
	if kept == nil {
		e.insert(characteristics, fixityXML(digest))
		return
	}
	e.setText(kept, "messageDigest", digest)
}

func (e *Editor) replaceFormat(characteristics *node, f Format, newBytes bool) {
	formats := characteristics.All("format")
	if len(formats) == 0 {
		formats = append(formats, e.insert(characteristics, "<premis:format/>"))
	}
	format := formats[0]
	if newBytes {
		for _, stale := range append(formats[1:], format.All("formatNote")...) {
			stale.Remove()
		}
	}
	format.Child("formatDesignation").Remove()
	format.Child("formatRegistry").Remove()
	e.insert(format, designationXML(f))
	if registry := registryXML(f); registry != "" {
		e.insert(format, registry)
	}
}

func (e *Editor) replaceExif(object *node, tags []Field) {
	characteristics := object.Child("objectCharacteristics")
	for old := exifOf(characteristics); old != nil; old = exifOf(characteristics) {
		if old.Remove(); old.Parent.Empty() {
			old.Parent.Remove()
		}
	}
	for _, property := range object.All("significantProperties") {
		if slices.Contains(significant, strings.TrimSpace(property.Child("significantPropertiesType").Text())) {
			property.Remove()
		}
	}
	if len(tags) > 0 {
		e.insert(characteristics, wrap("objectCharacteristicsExtension", exifXML(tags)))
	}
	for _, source := range propertiesXML(tags) {
		e.insert(object, source)
	}
}
