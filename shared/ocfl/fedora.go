package ocfl

import (
	"context"

	"github.com/muniment-archive/muniment/shared/fault"
)

// fedoraTree reads a version that Fedora wrote. State maps its logical paths to the inventory's digests.
func (o *Object) fedoraTree(_ context.Context, _ int, _ map[string]string, _ *Tree) (*Tree, error) {
	return nil, fault.New(fault.NotConfigured, "the object at %s is in Fedora's layout, which cannot be read yet", o.Path)
}
