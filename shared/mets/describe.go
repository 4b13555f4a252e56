package mets

import (
	"cmp"
	"slices"
	"strings"
)

// description is what a dmdSec says, in MODS or Dublin Core.
type description struct {
	title, name string
	fields      []Field
	access      Access
	licence     string // Goobi's code, which stands in for a rights statement
	used        bool   // some div refers to it
}

// fieldLabels names the MODS and Dublin Core elements worth showing to a reader.
var fieldLabels = map[string]string{
	"subTitle": "Subtitle", "creator": "Creator", "contributor": "Contributor",
	"abstract": "Description", "description": "Description", "note": "Note",
	"dateIssued": "Date", "dateCreated": "Date", "date": "Date", "created": "Date", "issued": "Date",
	"publisher": "Publisher", "placeTerm": "Place", "edition": "Edition", "extent": "Extent",
	"languageTerm": "Language", "language": "Language", "genre": "Genre", "typeOfResource": "Type", "type": "Type",
	"topic": "Subject", "geographic": "Subject", "temporal": "Subject", "subject": "Subject",
	"classification": "Classification", "identifier": "Identifier", "recordIdentifier": "Identifier",
	"shelfLocator": "Shelfmark", "physicalLocation": "Location",
}

func (d dialect) description(section *node) *description {
	found := &description{}
	section.Walk(func(n *node) bool {
		space, local := n.Space(), n.Local()
		dublinCore := space == nsDC || space == nsDCTerms
		switch {
		case n.Is(nsMODS, "relatedItem"), n.Is(nsMODS, "extension"), superseded(n):
			return false
		case space != nsMODS && space != nsMETS && !dublinCore: // EPrints puts MODS names in the METS namespace
		case local == "title":
			if found.title == "" && n.Parent.Attr("type") == "" {
				found.title = d.title(n)
			} else {
				found.addField("Other title", d.title(n))
			}
		case n.Is(nsMODS, "name"):
			name := personOrBody(n)
			found.name = cmp.Or(found.name, name)
			found.addField("Name", name)
			return false
		case isAccess(n):
			found.addAccess(accessKindOf(n), d.accessValue(n))
			return false
		case n.Empty() && (local != "placeTerm" || n.Attr("type") != "code") && n.Attr("type") != "leader6":
			found.addField(fieldLabels[local], collapse(n.Text()))
		}
		return true
	})
	found.access.Rights = cmp.Or(found.access.Rights, found.licence)
	found.access.Conditions = bounded(found.access.Conditions)
	return found
}

func (d dialect) title(n *node) string {
	if article := collapse(n.Parent.Child("nonSort").Text()); article != "" && !d.managed {
		if !strings.HasSuffix(article, "'") {
			article += " "
		}
		return article + d.text(n)
	}
	return d.text(n)
}

func personOrBody(name *node) string {
	var parts []string
	for _, part := range name.All("namePart") {
		parts = append(parts, collapse(part.Text()))
	}
	return cmp.Or(collapse(name.Child("displayForm").Text()), strings.Join(parts, ", "))
}

func (s *description) addField(label, value string) {
	if label != "" && value != "" {
		s.fields = append(s.fields, Field{label, value})
	}
}

type accessKind int

const (
	otherAccess accessKind = iota
	conditionAccess
	rightsAccess
	licenceAccess
)

func isAccess(n *node) bool {
	if space, local := n.Space(), n.Local(); space == nsDC || space == nsDCTerms {
		return local == "accessRights" || local == "rights" || local == "license"
	}
	return n.Is(nsMODS, "accessCondition")
}

// accessKindOf counts an accessCondition without a type as a restriction: to
// withhold by mistake does less harm than to publish by mistake.
func accessKindOf(n *node) accessKind {
	if local := n.Local(); local == "rights" || local == "license" {
		return rightsAccess
	}
	switch word(n.Attr("type")) {
	case "restrictiononaccess", "restrictionsonaccess", "status", "":
		return conditionAccess
	case "useandreproduction":
		return rightsAccess
	case "dz":
		return licenceAccess
	}
	return otherAccess
}

func (d dialect) accessValue(n *node) string {
	_, link := n.Prefixed("href")
	if accessKindOf(n) == rightsAccess {
		return cmp.Or(collapse(link), d.text(n))
	}
	return cmp.Or(d.text(n), collapse(link))
}

func (s *description) addAccess(kind accessKind, value string) {
	switch {
	case value == "":
	case kind == conditionAccess:
		s.access.Conditions = append(s.access.Conditions, value)
	case kind == rightsAccess:
		s.access.Rights = cmp.Or(s.access.Rights, value)
	case kind == licenceAccess:
		s.licence = cmp.Or(s.licence, value)
	}
}

// Open reports whether there is no condition, or none but "Open" or "Open
// access" in any letter case.
func (a Access) Open() bool {
	return !slices.ContainsFunc(a.Conditions, func(condition string) bool {
		condition = strings.ToLower(strings.TrimSpace(condition))
		return condition != "open" && condition != "open access"
	})
}

// over returns a, with whatever it does not set taken from inherited.
func (a Access) over(inherited Access) Access {
	if len(a.Conditions) == 0 {
		a.Conditions = inherited.Conditions
	}
	a.Rights = cmp.Or(a.Rights, inherited.Rights)
	return a
}

// and joins two statements of equal standing, so that the conditions of both hold.
func (a Access) and(b Access) Access {
	if len(a.Conditions) > 0 && len(b.Conditions) > 0 && !slices.Equal(a.Conditions, b.Conditions) {
		a.Conditions = bounded(slices.Concat(a.Conditions, b.Conditions))
	}
	return a.over(b)
}

// bounded drops repeated conditions, and keeps at most one more than the limit:
// enough for Read to refuse the document, and few enough to join in constant time.
func bounded(conditions []string) []string {
	conditions = distinct(conditions)
	return slices.Clip(conditions[:min(len(conditions), MaxConditions+1)])
}

// distinct drops repeats in place, and keeps the order.
func distinct[T comparable](values []T) []T {
	if len(values) < 2 {
		return values
	}
	seen := make(map[T]bool, len(values))
	return slices.Clip(slices.DeleteFunc(values, func(v T) bool {
		repeat := seen[v]
		seen[v] = true
		return repeat
	}))
}
