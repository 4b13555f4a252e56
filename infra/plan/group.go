package plan

import (
	"hash/crc32"
	"slices"
	"strconv"
)

// Group is the functions of one stack. They share a binary and a log group.
type Group struct {
	Name, Unit string
	Functions  []*Function
}

// MaxGroup is the most functions in a stack. One function takes at most seven resources.
const MaxGroup = 50

// add puts a unit's functions in as few groups as hold them. A function's group follows from its
// name, so a new function moves no other until the number of groups doubles.
func (p *Plan) add(unit string, functions ...*Function) {
	parts := spread(functions, 1)
	overfull := func(part []*Function) bool { return len(part) > MaxGroup }
	// The bound ends the search if the names are all alike, which is reported later.
	for slices.ContainsFunc(parts, overfull) && len(parts) < len(functions) {
		parts = spread(functions, 2*len(parts))
	}
	for i, part := range parts {
		group := Group{Name: unit, Unit: unit, Functions: part}
		if i > 0 {
			group.Name += "-" + strconv.Itoa(i+1)
		}
		for _, f := range part {
			p.Config.place(f, group.Name)
		}
		if len(part) > 0 {
			p.Groups = append(p.Groups, group)
		}
	}
}

func spread(functions []*Function, count int) [][]*Function {
	parts := make([][]*Function, count)
	for _, f := range functions {
		i := int(crc32.ChecksumIEEE([]byte(digest(f.Name)))>>1) % count
		parts[i] = append(parts[i], f)
	}
	return parts
}

// place puts a function in a group and names it, in at most 64 characters. The name changes
// whenever CloudFormation would have to make the function anew while the old one still exists:
// when it moves to another stack, or between a zip file and an image.
func (c *Config) place(f *Function, group string) {
	identity := group + "/" + f.Name
	if f.Image {
		identity += "/image"
	}
	f.Group, f.AWSName = group, c.Name(f.Name[:min(len(f.Name), maxName)])+"-"+digest(identity)[:6]
}
