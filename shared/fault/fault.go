// Package fault holds the typed errors of the domain. The route package turns
// them into HTTP, and workflows do not retry them.
package fault

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Kind says what went wrong, in terms of what the caller can do about it.
type Kind string

// The kinds of fault.
const (
	Invalid         Kind = "invalid"         // the request is malformed
	Unauthenticated Kind = "unauthenticated" // no usable credentials
	Forbidden       Kind = "forbidden"       // the caller may not do this
	NotFound        Kind = "not-found"
	Conflict        Kind = "conflict" // the present state does not allow it
	Gone            Kind = "gone"     // a tombstone
	TooLarge        Kind = "too-large"
	TooMany         Kind = "too-many-requests"
	Unprocessable   Kind = "unprocessable"  // well formed, but the files do not bear it out
	Pending         Kind = "pending"        // work is under way; ask again shortly
	Damaged         Kind = "damaged"        // stored bytes are not what was preserved
	Upstream        Kind = "upstream"       // a service we depend on answered badly
	NotConfigured   Kind = "not-configured" // the operator has not set this up
)

// Item is what is wrong with one file.
type Item struct {
	Path    string `json:"path"`
	Message string `json:"message"`
}

func (i Item) String() string {
	if i.Path == "" {
		return i.Message
	}
	return fmt.Sprintf("%s: %s", i.Path, i.Message)
}

// Error is a fault whose message is fit to show to the caller.
type Error struct {
	Kind Kind
	// Items names every file concerned, where there are several.
	Items []Item
	err   error
}

// itemsInMessage bounds the message; Items itself is complete.
const itemsInMessage = 50

// New makes a fault. The format may wrap a cause with %w.
func New(kind Kind, format string, args ...any) *Error {
	return &Error{Kind: kind, err: fmt.Errorf(format, args...)}
}

// longestPath is more than any path or id that can be kept.
const longestPath = 4096

// With adds the files concerned. A path that is longer than any real one is cut short.
func (e *Error) With(items ...Item) *Error {
	e.Items = slices.Grow(e.Items, len(items))
	for _, item := range items {
		if len(item.Path) > longestPath {
			item.Path = strings.ToValidUTF8(item.Path[:longestPath], "") + "…"
		}
		e.Items = append(e.Items, item)
	}
	return e
}

// Summary is the message without its items.
func (e *Error) Summary() string { return e.err.Error() }

func (e *Error) Error() string {
	var b strings.Builder
	b.WriteString(e.Summary())
	for n, item := range e.Items {
		if n == itemsInMessage {
			fmt.Fprintf(&b, "\nand %d more", len(e.Items)-n)
			break
		}
		b.WriteString("\n" + item.String())
	}
	return b.String()
}

func (e *Error) Unwrap() error { return e.err }

// KindOf returns the kind of the first fault in err's chain, or "" if there is none.
func KindOf(err error) Kind {
	if f, ok := errors.AsType[*Error](err); ok {
		return f.Kind
	}
	return ""
}

// Is reports whether err is a fault of the given kind.
func Is(err error, kind Kind) bool { return err != nil && KindOf(err) == kind }
