// Package sword writes the XML documents of SWORD 2.
package sword

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/beevik/etree"

	"github.com/muniment-archive/muniment/shared/archivematica/registry"
)

const (
	atomSpace  = "http://www.w3.org/2005/Atom"
	swordSpace = "http://purl.org/net/sword/terms/"
)

// Links makes a document's URLs from the API's base URL.
type Links struct{ Base string }

// Collection returns a location's collection.
func (l Links) Collection(id string) string {
	return l.Base + "/api/v1/location/" + id + "/sword/collection/"
}

// Edit returns a deposit's entry.
func (l Links) Edit(id string) string { return l.Base + "/api/v1/file/" + id + "/sword/" }

// add makes an element, whose attributes are names and values in turn.
func add(parent *etree.Element, tag, text string, attributes ...string) *etree.Element {
	e := parent.CreateElement(tag)
	for i := 0; i < len(attributes); i += 2 {
		e.CreateAttr(attributes[i], attributes[i+1])
	}
	if text != "" {
		e.SetText(text)
	}
	return e
}

func begin(tag, space string) (*etree.Document, *etree.Element) {
	doc := etree.NewDocument()
	doc.CreateProcInst("xml", `version="1.0" encoding="UTF-8"`)
	return doc, add(&doc.Element, tag, "", "xmlns", space, "xmlns:atom", atomSpace, "xmlns:sword", swordSpace)
}

func head(e *etree.Element, id, title string, updated time.Time) {
	add(e, "id", id)
	add(e, "title", title, "type", "text")
	add(e, "updated", updated.UTC().Format(time.RFC3339))
	add(add(e, "author", ""), "name", "Muniment")
}

func title(site *registry.Site) string {
	if site.Description == "" {
		return "Collection"
	}
	return site.Description
}

// Service lists the collections.
func (l Links) Service(collections []registry.Site) *etree.Document {
	doc, root := begin("service", "http://www.w3.org/2007/app")
	add(root, "sword:version", "2.0")
	workspace := add(root, "workspace", "")
	add(workspace, "atom:title", "Archivematica storage service")
	for _, site := range collections {
		collection := add(workspace, "collection", "", "href", l.Collection(site.UUID))
		add(collection, "atom:title", title(&site))
		add(collection, "accept", "*/*")
		add(collection, "sword:mediation", "false")
		add(collection, "sword:acceptPackaging", "METS")
	}
	return doc
}

// Feed lists a collection's open deposits.
func (l Links) Feed(site *registry.Site, deposits []registry.Package, now time.Time) *etree.Document {
	doc, root := begin("feed", atomSpace)
	head(root, l.Collection(site.UUID), title(site), now)
	add(root, "link", "", "rel", "self", "href", l.Collection(site.UUID))
	for i := range deposits {
		l.describe(add(root, "entry", ""), &deposits[i])
	}
	return doc
}

// Receipt describes a deposit.
func (l Links) Receipt(p *registry.Package) *etree.Document {
	doc, root := begin("entry", atomSpace)
	l.describe(root, p)
	add(root, "sword:treatment", "Once finalised, the deposit starts a standard transfer in Archivematica.")
	return doc
}

func (l Links) describe(entry *etree.Element, p *registry.Package) {
	edit := l.Edit(p.UUID)
	head(entry, edit, p.Deposit.Name, p.Stored)
	add(entry, "link", "", "rel", "edit", "href", edit)
	add(entry, "link", "", "rel", "edit-media", "href", edit+"media/")
	add(entry, "link", "", "rel", swordSpace+"add", "href", edit)
	add(entry, "link", "", "rel", swordSpace+"statement", "type", "application/atom+xml;type=feed", "href", edit+"state/")
}

// State says whether what a deposit was last asked to do is complete, incomplete or failed.
func (l Links) State(p *registry.Package, now time.Time) *etree.Document {
	doc, root := begin("feed", atomSpace)
	head(root, l.Edit(p.UUID)+"state/", p.Deposit.Name, now)
	term, words := "complete", "The deposit has all its files, and is open."
	switch d := p.Deposit; {
	case len(d.Failures) > 0:
		term, words = "failed", strings.Join(slices.Sorted(maps.Values(d.Failures)), "\n")
	case d.Refusal != "":
		term, words = "failed", d.Refusal
	case d.Fetching > 0:
		term, words = "incomplete", "Files are being fetched."
	case p.Job != 0:
		term, words = "incomplete", "The deposit is being handed to the pipeline."
	case p.Status == registry.Finalised:
		words = "The pipeline has approved the transfer."
	}
	add(root, "category", words, "scheme", swordSpace+"state", "term", term, "label", "Deposit state")
	return doc
}

// Error explains a refusal. The kind is one of SWORD's, such as ErrorBadRequest.
func Error(kind, summary string, now time.Time) *etree.Document {
	doc, root := begin("sword:error", atomSpace)
	root.CreateAttr("href", "http://purl.org/net/sword/error/"+kind)
	add(root, "title", "ERROR")
	add(root, "updated", now.UTC().Format(time.RFC3339))
	add(root, "summary", summary)
	add(root, "sword:treatment", "processing failed")
	return doc
}
