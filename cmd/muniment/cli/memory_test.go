package cli

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestHeadroomIsGenerousOnlyToASmallHeap(t *testing.T) {
	for megabytes, want := range map[uint64]int{0: 800, 16: 200, 100: 100, 256: 75, 4000: 50} {
		assert.Equal(t, want, gcPercent(megabytes<<20), "%d MiB live", megabytes)
	}
}
