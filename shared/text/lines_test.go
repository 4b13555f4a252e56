package text

import (
	"bufio"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/assert"
)

func TestLinesEndInAnyWay(t *testing.T) {
	var got []string
	for lines := Lines(iotest.OneByteReader(strings.NewReader("a\r\nb\rc\n\nd")), 100); lines.Scan(); {
		got = append(got, lines.Text())
	}
	assert.Equal(t, []string{"a", "b", "c", "", "d"}, got)

	long := Lines(strings.NewReader(strings.Repeat("x", 101)), 100)
	assert.False(t, long.Scan())
	assert.ErrorIs(t, long.Err(), bufio.ErrTooLong)
}
