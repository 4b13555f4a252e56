// Package faulty makes one of a host's writes go wrong, so that a test can try each in turn.
package faulty

import (
	"cmp"
	"errors"
	"fmt"
	"sync"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/table"
)

// Kind is a way for a write to go wrong.
type Kind string

// The kinds of fault.
const (
	// Error fails one write, which is not carried out.
	Error Kind = "error"
	// LostReply carries out one write, and says that it failed.
	LostReply Kind = "lost-reply"
	// Repeated carries out one write twice, and gives the second reply.
	Repeated Kind = "repeated"
	// FullDisk fails a write and every later one that would store a blob, until Heal. The table
	// is spared after the first, as it is a service of its own on AWS. Deleting still works.
	FullDisk Kind = "full-disk"
)

// Kinds lists the kinds.
func Kinds() []Kind { return []Kind{Error, LostReply, Repeated, FullDisk} }

// ErrInjected is in every error that an Injector makes.
var ErrInjected = errors.New("injected fault")

// Injector counts the writes to a host's blobs and tables. The zero value injects nothing.
type Injector struct {
	mu     sync.Mutex
	kind   Kind
	left   int
	struck string
}

// Options put the injector between a test host and its stores.
func (f *Injector) Options() []testhost.Option {
	return []testhost.Option{
		testhost.WrapBlobs(func(store blob.Store) blob.Store { return blobs{store, f} }),
		testhost.WrapTable(func(store table.Store) table.Store { return tables{store, f} }),
	}
}

// Arm makes the n'th write from now go wrong, counting from 1.
func (f *Injector) Arm(kind Kind, n int) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.kind, f.left, f.struck = kind, n, ""
}

// Heal ends the fault, and describes the write that it struck: "" if there were fewer writes than that.
func (f *Injector) Heal() (struck string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.kind, f.left = "", 0
	return f.struck
}

// Each calls try for n = 1, 2, … with each kind, in parallel subtests, until the fault strikes
// nothing. Setup makes a host with the injector's options, and returns try. Try calls Arm, does
// the work, calls Heal, checks what came of it, and returns what Heal did.
func Each(t *testing.T, setup func(t *testing.T, f *Injector) (try func(kind Kind, n int) (struck string))) {
	for _, kind := range Kinds() {
		t.Run(string(kind), func(t *testing.T) {
			t.Parallel()
			try := setup(t, &Injector{})
			n := 1
			for ; try(kind, n) != ""; n++ {
				require.False(t, t.Failed(), "at write %d", n)
			}
			require.Greater(t, n, 1, "the work wrote nothing")
			t.Logf("%d writes", n-1)
		})
	}
}

// write runs one write. Grows says that it needs room on the disk.
func (f *Injector) write(what string, grows bool, do func() error) error {
	switch f.next(what, grows) {
	case Error:
		return fmt.Errorf("%s: %w", what, ErrInjected)
	case FullDisk:
		return fmt.Errorf("%s: %w: %w", what, ErrInjected, syscall.ENOSPC)
	case LostReply:
		return cmp.Or(do(), fmt.Errorf("the reply to %s: %w", what, ErrInjected))
	case Repeated:
		if err := do(); err != nil {
			return err
		}
	}
	return do()
}

func (f *Injector) next(what string, grows bool) Kind {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.left--; f.left == 0 {
		f.struck = what
		return f.kind
	}
	if f.kind == FullDisk && f.struck != "" && grows {
		return FullDisk
	}
	return ""
}
