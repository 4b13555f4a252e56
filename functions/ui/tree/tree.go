// Package tree arranges paths as folders and files, and chooses the rows of a big tree that one page shows.
package tree

import (
	"cmp"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/names"
)

// Node is a file or a folder. The root's path is "".
type Node[T any] struct {
	Path  string
	IsDir bool
	Item  T
	// Files and Bytes measure a file itself, or all that is below a folder.
	Files    int
	Bytes    int64
	Children []*Node[T]
}

// File returns a file's node.
func File[T any](path string, size int64, item T) *Node[T] {
	return &Node[T]{Path: path, Item: item, Files: 1, Bytes: size}
}

// Folder returns a folder's node, with its folders before its files and each in natural order.
func Folder[T any](path string, item T, children []*Node[T]) *Node[T] {
	n := &Node[T]{Path: path, IsDir: true, Item: item, Children: children}
	for _, child := range children {
		n.Files, n.Bytes = n.Files+child.Files, n.Bytes+child.Bytes
	}
	slices.SortFunc(children, func(a, b *Node[T]) int {
		if a.IsDir == b.IsDir {
			return Compare(a.Name(), b.Name())
		} else if a.IsDir {
			return -1
		}
		return 1
	})
	return n
}

// Name is the last name of the path.
func (n *Node[T]) Name() string { return names.Base(n.Path) }

// Find returns the node at a path, or nil.
func (n *Node[T]) Find(path string) *Node[T] {
	if n.Path == path {
		return n
	}
	for _, child := range n.Children {
		if names.Within(child.Path, path) {
			if found := child.Find(path); found != nil {
				return found
			}
		}
	}
	return nil
}

// Select returns the nodes at and below n that keep wants, each after all that is in it.
func (n *Node[T]) Select(keep func(*Node[T]) bool) (found []*Node[T]) {
	var walk func(*Node[T])
	walk = func(n *Node[T]) {
		for _, child := range n.Children {
			walk(child)
		}
		if keep(n) {
			found = append(found, n)
		}
	}
	walk(n)
	return found
}

// Row is a line of a listing.
type Row[T any] struct {
	*Node[T]
	// Label is the name or, in a list of matches, the path from the folder that was searched.
	Label string
	Depth int
	// Open says that a folder's members follow it.
	Open bool
}

// Rows lists a folder's members. Folders in it are opened, the shallowest first, where that keeps the rows within a budget.
func (n *Node[T]) Rows(budget int) (rows []Row[T]) {
	open, count := map[*Node[T]]bool{}, len(n.Children)
	for queue := slices.Clone(n.Children); len(queue) > 0; queue = queue[1:] {
		if next := queue[0]; next.IsDir && count+len(next.Children) <= budget {
			open[next], count, queue = true, count+len(next.Children), append(queue, next.Children...)
		}
	}
	var walk func(folder *Node[T], depth int)
	walk = func(folder *Node[T], depth int) {
		for _, child := range folder.Children {
			if rows = append(rows, Row[T]{child, child.Name(), depth, open[child]}); open[child] {
				walk(child, depth+1)
			}
		}
	}
	walk(n, 0)
	return rows
}

// Matches lists what is below a folder that keep wants, as rows without depth.
func (n *Node[T]) Matches(keep func(*Node[T]) bool) (rows []Row[T]) {
	for _, found := range n.Select(keep) {
		if label, _ := names.Rel(n.Path, found.Path); found != n {
			rows = append(rows, Row[T]{Node: found, Label: label})
		}
	}
	return rows
}

// Compare orders names as people do: without regard to the case of ASCII letters, and page2 before page10.
func Compare(a, b string) int {
	for x, y := a, b; x != "" || y != ""; {
		var order int
		switch i, j := digits(x), digits(y); {
		case x == "" || y == "":
			return len(x) - len(y)
		case i > 0 && j > 0:
			m, n := strings.TrimLeft(x[:i], "0"), strings.TrimLeft(y[:j], "0")
			order, x, y = cmp.Or(len(m)-len(n), strings.Compare(m, n)), x[i:], y[j:]
		default:
			order, x, y = lower(x[0])-lower(y[0]), x[1:], y[1:]
		}
		if order != 0 {
			return order
		}
	}
	return strings.Compare(a, b)
}

func digits(s string) (n int) {
	for n < len(s) && '0' <= s[n] && s[n] <= '9' {
		n++
	}
	return n
}

func lower(c byte) int {
	if 'A' <= c && c <= 'Z' {
		c += 'a' - 'A'
	}
	return int(c)
}
