// Package cache keeps recently used values that are costly to load and never
// change. It only saves time: every user works the same with an empty cache.
package cache

import (
	"container/list"
	"context"
	"sync"
)

// Cache holds values up to a total weight, dropping the least recently used. The
// newest value always stays. A nil Cache holds nothing.
type Cache struct {
	mu       sync.Mutex
	capacity int64
	weight   int64
	entries  map[string]*entry
	order    list.List
}

type entry struct {
	key    string
	ready  chan struct{}
	value  any
	weight int64
	place  *list.Element // nil until loaded, and after a failure
}

// New returns a cache for about capacity bytes.
func New(capacity int64) *Cache { return &Cache{capacity: capacity, entries: map[string]*entry{}} }

// Get returns the value for a key, which must name one immutable value of type T.
// On a miss one caller loads it, giving its weight in bytes, while the rest wait.
// Callers share the value, so none may change it.
func Get[T any](ctx context.Context, c *Cache, key string, load func() (T, int64, error)) (T, error) {
	if c == nil {
		value, _, err := load()
		return value, err
	}
	for {
		e, mine := c.claim(key)
		if mine {
			return fill(c, e, load)
		}
		select {
		case <-e.ready:
			if value, ok := e.value.(T); ok {
				return value, nil
			} // The load failed, perhaps for its own caller's reasons: try again.
		case <-ctx.Done():
			var zero T
			return zero, ctx.Err()
		}
	}
}

func (c *Cache) claim(key string) (e *entry, mine bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if e = c.entries[key]; e != nil {
		if e.place != nil {
			c.order.MoveToFront(e.place)
		}
		return e, false
	}
	e = &entry{key: key, ready: make(chan struct{})}
	c.entries[key] = e
	return e, true
}

func fill[T any](c *Cache, e *entry, load func() (T, int64, error)) (T, error) {
	defer c.settle(e)
	value, weight, err := load()
	if err == nil {
		e.value, e.weight = value, weight
	}
	return value, err
}

func (c *Cache) settle(e *entry) {
	c.mu.Lock()
	defer c.mu.Unlock()
	close(e.ready)
	if e.value == nil {
		delete(c.entries, e.key)
		return
	}
	e.place = c.order.PushFront(e)
	for c.weight += e.weight; c.weight > c.capacity && c.order.Len() > 1; {
		oldest := c.order.Remove(c.order.Back()).(*entry)
		delete(c.entries, oldest.key)
		c.weight -= oldest.weight
	}
}
