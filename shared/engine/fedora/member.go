package fedora

import (
	"context"
	"strconv"
	"strings"

	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl/fcrepo"
)

// standing is what the base version has at a member's id.
type standing int

const (
	absent standing = iota
	alive
	buried // a tombstone
	ghost  // a folder that is only the start of other ids
	// unusable is a file where a folder is wanted or the reverse, since an id keeps its kind
	// for ever, or a ghost with only tombstones below it.
	unusable
)

// member is where a file or folder of a group is, or is to go.
type member struct {
	id string
	standing
}

// locator gives a group's members their ids. It looks only at the base version, so every
// invocation agrees, and Fedora need not be asked.
type locator struct {
	groupID string
	// base is nil for a new group.
	base *version
	// above has every path that some header lies below, and inhabited those with more than tombstones below.
	above, inhabited map[string]bool
	folders          map[string]member
}

func newLocator(groupID string, base *version) *locator {
	l := &locator{groupID: groupID, base: base, above: map[string]bool{}, inhabited: map[string]bool{}, folders: map[string]member{"": {groupID, alive}}}
	if base != nil {
		for logical := range base.state {
			if stored, ok := fcrepo.MemberOf(logical); ok {
				markParents(l.above, stored)
			} else if !strings.HasPrefix(logical, fcrepo.HeaderFolder+"/") {
				markParents(l.inhabited, logical)
			}
		}
	}
	return l
}

func markParents(set map[string]bool, path string) {
	for parent := names.Parent(path); parent != "" && !set[parent]; parent = names.Parent(parent) {
		set[parent] = true
	}
}

// stored returns an id's path within the group.
func (l *locator) stored(id string) string { return id[len(l.groupID)+1:] }

func (l *locator) locate(ctx context.Context, path string, folder bool) (m member, err error) {
	if m, ok := l.folders[path]; ok && folder {
		return m, nil
	}
	parent, err := l.locate(ctx, names.Parent(path), true)
	if err != nil {
		return member{}, err
	}
	if m, err = l.search(ctx, parent.id, path, folder); err == nil && folder {
		l.folders[path] = m
	}
	return m, err
}

// search finds the resource that has a path, or else the first id that is free for it.
// The ids tried are the name as another client would store it, the escaped name, and that
// with a number. Ids in a group are never freed, so the first unused one ends the search.
func (l *locator) search(ctx context.Context, parentID, path string, folder bool) (member, error) {
	const numberRoom = len("~n99")
	own := childID(l.groupID, parentID, path, folder, maxID-numberRoom)
	if name, ok := foreign(names.Base(path)); ok && parentID+"/"+name != own {
		m := l.at(parentID+"/"+name, folder)
		if ok, err := l.has(ctx, m, path); ok || err != nil {
			return m, err
		}
	}
	var reusable *member
	for n, id := 1, own; ; n, id = n+1, own+"~n"+strconv.Itoa(n) {
		m := l.at(id, folder)
		switch ok, err := l.has(ctx, m, path); {
		case ok || err != nil:
			return m, err
		case m.standing == buried && reusable == nil:
			reusable = &m
		case m.standing == absent && reusable != nil:
			return *reusable, nil
		case m.standing == absent:
			return m, nil
		}
	}
}

func (l *locator) at(id string, folder bool) member {
	if l.base == nil {
		return member{id, absent}
	}
	stored, state := l.stored(id), l.base.state
	hasHeader, isFile := state[fcrepo.HeaderPath(stored)] != "", state[fcrepo.DescriptionHeaderPath(stored)] != "" || state[stored] != ""
	switch {
	case !hasHeader && l.inhabited[stored] && folder:
		return member{id, ghost}
	case !hasHeader && (l.above[stored] || l.above[stored+".json"]), hasHeader && isFile == folder:
		return member{id, unusable}
	case !hasHeader:
		return member{id, absent}
	case state[stored] == "" && state[fcrepo.TriplesPath(stored, true)] == "":
		return member{id, buried}
	}
	return member{id, alive}
}

// has reports whether a member is the one that users know by a path.
func (l *locator) has(ctx context.Context, m member, path string) (bool, error) {
	stored := l.stored(m.id)
	switch {
	case m.standing == ghost:
		return names.DecodeLeeds(stored) == path, nil
	case m.standing != alive:
		return false, nil
	case stored == path && !strings.Contains(path, "~") && !strings.Contains(path, leedsHash):
		return true, nil
	}
	r, err := l.base.FedoraMember(ctx, l.base.state, stored)
	return err == nil && r.UserPath(stored) == path, err
}
