package tree

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestNamesAreInNaturalOrder(t *testing.T) {
	want := []string{"1", "a", "B", "b", "page", "page02", "page2", "Page3", "page10", "page10b", "page99999999999999999999999"}
	got := slices.Clone(want)
	slices.Reverse(got)
	slices.SortFunc(got, Compare)
	assert.Equal(t, want, got)
}

func TestOnlyFoldersThatFitAreOpened(t *testing.T) {
	var many []*Node[int]
	for n := range 10 {
		many = append(many, File(fmt.Sprint("big/", n), 2, 0))
	}
	root := Folder("", 0, []*Node[int]{File("a", 1, 0), Folder("small", 0, []*Node[int]{File("small/x", 1, 0)}), Folder("big", 0, many)})
	var rows []string
	for _, row := range root.Rows(8) {
		rows = append(rows, fmt.Sprint(row.Depth, row.Label))
	}
	assert.Equal(t, []string{"0big", "0small", "1x", "0a"}, rows)
	assert.Len(t, root.Find("big").Rows(8), 10)
	assert.EqualValues(t, 22, root.Bytes)
	assert.Nil(t, root.Find("bi"))
}
