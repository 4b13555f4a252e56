package mets

import (
	"cmp"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/mets/internal/xmltree"
)

// childOrder is the order that the schemas require, for the elements that we add to.
var childOrder = map[string][]string{
	"mets":   {"metsHdr", "dmdSec", "amdSec", "fileSec", "structMap", "structLink", "behaviorSec"},
	"amdSec": {"techMD", "rightsMD", "sourceMD", "digiprovMD"},
	"object": {
		"objectIdentifier", "preservationLevel", "significantProperties", "objectCharacteristics", "originalName", "storage",
		"signatureInformation", "relationship", "linkingEventIdentifier", "linkingRightsStatementIdentifier",
	},
	"objectCharacteristics": {"compositionLevel", "fixity", "size", "format", "creatingApplication", "inhibitors", "objectCharacteristicsExtension"},
	"format":                {"formatDesignation", "formatRegistry", "formatNote"},
	"event": {
		"eventIdentifier", "eventType", "eventDateTime", "eventDetailInformation", "eventOutcomeInformation",
		"linkingAgentIdentifier", "linkingObjectIdentifier",
	},
}

func rank(n *node) int { return slices.Index(childOrder[n.Parent.Local()], n.Local()) }

// mendSection brings a child of the root into line with the schemas, in the ways
// that Leeds departs from them, and says how to keep it.
func (e *Editor) mendSection(section *node) xmltree.Verdict {
	foldable, mended := section.Is(nsMETS, "amdSec"), false
	section.Walk(func(n *node) bool {
		if n.Space() != nsMETS {
			return false
		}
		holder := n
		if section.Local() == "amdSec" {
			holder = section
		}
		mended = e.mendID(n, holder) || mended
		switch n.Local() {
		case "FLocat":
			mendLocation(n)
		case "xmlData":
			mended = e.mendPREMIS(n) || mended
			return false
		}
		foldable = foldable && !hasReferences(n)
		return true
	})
	switch {
	case !foldable:
		return xmltree.Keep
	case mended:
		return xmltree.Rewrite
	}
	return xmltree.Fold
}

// mendLocation encodes a path that Leeds wrote verbatim although it is no URI.
func mendLocation(location *node) {
	name, href := location.Prefixed("href")
	if _, role := location.Prefixed("role"); role != "" || fitsVerbatim(href) {
		return
	}
	if _, problem := hrefPath(href, false); problem == "" {
		location.SetAttr(name, encodeHref(href))
		location.SetAttr(strings.TrimSuffix(name, "href")+"role", encodedRole)
	}
}

func (e *Editor) mendPREMIS(data *node) (mended bool) {
	need := func(parent *node, local string, source func() string) {
		if parent.Child(local) == nil {
			e.insert(parent, source())
			mended = true
		}
	}
	data.Walk(func(n *node) bool {
		if n.Space() != nsPREMIS {
			return n == data
		}
		local := n.Local()
		// Leeds's serialiser names types after elements, and the schema has no such types.
		typeAttr, typeName := n.Prefixed("type")
		if xmltree.Local(typeName) == local {
			n.SetAttr(typeAttr, "")
			mended = true
		}
		switch local {
		case "object":
			need(n, "objectIdentifier", func() string {
				return identifierXML("object", cmp.Or(exact.text(n.Child("originalName")), data.Parent.Parent.Attr("ID")))
			})
			if xmltree.Local(typeName) == "file" {
				need(n, "objectCharacteristics", func() string { return "<premis:objectCharacteristics/>" })
			}
		case "objectCharacteristics":
			need(n, "format", func() string { return "<premis:format/>" })
		case "format":
			if n.Child("formatRegistry") == nil {
				need(n, "formatDesignation", func() string { return designationXML(Format{}) })
			}
		case "formatDesignation":
			if n.Empty() {
				need(n, "formatName", func() string { return element("formatName", unknownFormat) })
			}
		case "event":
			need(n, "eventIdentifier", func() string { return identifierXML("event", data.Parent.Parent.Attr("ID")) })
			need(n, "eventDateTime", func() string { return element("eventDateTime", "unknown") })
		case "size", "compositionLevel", "objectCharacteristicsExtension", "eventOutcomeDetail":
			if n.Empty() && strings.TrimSpace(n.Tail) == "" {
				n.Remove()
				mended = true
			}
		}
		return true
	})
	return mended
}
