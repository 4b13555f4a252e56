package overview

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

func TestFormatsPastTheLimitAreCountedTogether(t *testing.T) {
	var whole tally
	var groups []tally
	for group := range 2 {
		tree := &ocfl.Tree{}
		for n := range 400 {
			tree.Files = append(tree.Files, ocfl.File{ContentType: fmt.Sprintf("x/%d-%d", group, n)})
		}
		groups = append(groups, measure(tree, whole))
		whole.add(groups[group], 1)
	}
	assert.Len(t, whole.Formats, maxFormats+1)
	assert.Equal(t, 300, whole.Formats[model.OtherFormats].Files)
	whole.add(groups[1], -1)
	assert.True(t, whole.equal(groups[0]))
}
