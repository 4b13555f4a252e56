package web

import (
	"maps"
	"net/url"
	"strconv"
	"strings"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/model"
)

// Page is what every template is given.
type Page struct {
	Title  string
	Crumbs []Link
	// Status 0 means 200.
	Status int
	// Data is the page's own.
	Data any

	Section string
	Who     auth.Principal
	Nonce   string
	// Query is the address's, and Form what was posted and refused, if anything.
	Query, Form url.Values
	Notice      string
	Problem     *Problem
}

// Can reports whether the person holds a scope.
func (p *Page) Can(scope auth.Scope) bool { return p.Who.Has(scope) }

// Value returns what was typed in a field, or else what it begins with.
func (p *Page) Value(name, initial string) string {
	if p.Form.Has(name) {
		return p.Form.Get(name)
	}
	return initial
}

// Link is an address with its words.
type Link struct {
	Text, URL string
	Current   bool
}

// Problem is a refusal or a failure.
type Problem struct {
	Status int
	Text   string
	// Files has the first of the files concerned, and More counts the rest.
	Files []model.FileProblem
	More  int
}

const maxProblemFiles = 200

// Explain makes an API's problem fit for a page.
func Explain(p *model.Problem) *Problem {
	text, shown := p.Detail, min(len(p.Errors), maxProblemFiles)
	if shown > 0 {
		text, _, _ = strings.Cut(text, "\n") // The files follow on lines of their own.
	}
	return &Problem{Status: p.Status, Text: sentence(text), Files: p.Errors[:shown], More: len(p.Errors) - shown}
}

// Pager says which part of a long list is shown.
type Pager struct {
	First, Last, Total int
	Number, Count      int
	Previous, Next     string
	// Query keeps the rest of the address when a page's number is typed.
	Query url.Values
}

// PageNumber returns the page that an address asks for, from 1.
func PageNumber(query url.Values) int {
	number, _ := strconv.Atoi(query.Get("page")) // anything else is the first
	return min(max(1, number), 1_000_000)
}

// NewPager pages a list of total items. A page past the end is the last.
func NewPager(query url.Values, total, size int) Pager {
	p := Pager{Total: total, Count: max(1, (total+size-1)/size), Query: maps.Clone(query)}
	p.Number = min(PageNumber(query), p.Count)
	p.First, p.Last = (p.Number-1)*size+1, min(total, p.Number*size)
	link := func(number int) string {
		p.Query.Set("page", strconv.Itoa(number))
		return "?" + p.Query.Encode()
	}
	if p.Number > 1 {
		p.Previous = link(p.Number - 1)
	}
	if p.Number < p.Count {
		p.Next = link(p.Number + 1)
	}
	p.Query.Del("page")
	return p
}

// List is one page of a list.
type List[T any] struct {
	Items []T
	Pager Pager
}

// Paged returns the page of a list that an address asks for.
func Paged[T any](query url.Values, all []T, size int) List[T] {
	p := NewPager(query, len(all), size)
	return List[T]{all[p.First-1 : p.Last], p}
}

// Form is a page that asks one thing.
type Form struct {
	// Text is paragraphs, and Names the files that it is about.
	Text, Names []string
	Fields      []Field
	Hidden      url.Values
	// Action is the button's value, and Cancel where to go instead.
	Action, Button, Cancel string
	Danger                 bool
}

// Field is an input of a Form. Kind is "text", "textarea" or "checkbox".
type Field struct {
	Kind, Name, Label, Hint, Value string
	Required                       bool
}
