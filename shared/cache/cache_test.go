package cache

import (
	"io"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestLeastRecentlyUsedValueIsDropped(t *testing.T) {
	c := New(2)
	var loaded []string
	for _, key := range []string{"a", "b", "a", "c", "a", "b"} {
		value, err := Get(t.Context(), c, key, func() (string, int64, error) {
			loaded = append(loaded, key)
			return key, 1, nil
		})
		require.NoError(t, err)
		assert.Equal(t, key, value)
	}
	assert.Equal(t, []string{"a", "b", "c", "b"}, loaded)
}

func TestOneCallerLoadsAndAFailureIsNotKept(t *testing.T) {
	c := New(10)
	var loads, failures atomic.Int32
	var callers sync.WaitGroup
	for range 20 {
		callers.Go(func() {
			_, err := Get(t.Context(), c, "key", func() (int, int64, error) {
				if loads.Add(1) == 1 {
					return 0, 0, io.ErrUnexpectedEOF
				}
				return 7, 1, nil
			})
			if err != nil {
				failures.Add(1)
			}
		})
	}
	callers.Wait()
	assert.Equal(t, []int32{2, 1}, []int32{loads.Load(), failures.Load()})
}
