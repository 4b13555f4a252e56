package fixity_test

import (
	"context"
	"errors"
	"io"
	"maps"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/fixity"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/table"
)

// hooks lets a test fail or hold up the calls of a store. Call is "open", "put" or "copy", and the running function.
type hooks struct {
	before atomic.Pointer[func(call string, uri blob.URI) error]
}

func (h *hooks) set(before func(call string, uri blob.URI) error) { h.before.Store(&before) }

func (h *hooks) option() testhost.Option {
	return testhost.WrapBlobs(func(store blob.Store) blob.Store { return hooked{store, h} })
}

// hold stops the first such call on a URI that ends as given, until it is let go.
func (h *hooks) hold(t *testing.T, call, suffix string) (reached <-chan struct{}, letGo func()) {
	at, gone := make(chan struct{}), make(chan struct{})
	var taken atomic.Bool
	h.set(func(got string, uri blob.URI) error {
		if got == call && strings.HasSuffix(uri.Key, suffix) && !taken.Swap(true) {
			close(at)
			<-gone
		}
		return nil
	})
	letGo = sync.OnceFunc(func() { close(gone) })
	t.Cleanup(letGo)
	return at, letGo
}

type hooked struct {
	blob.Store
	*hooks
}

func (s hooked) call(ctx context.Context, call string, uri blob.URI) error {
	grant, _ := need.From(ctx)
	if before := s.before.Load(); before != nil && *before != nil {
		return (*before)(call+" "+grant.Function, uri)
	}
	return nil
}

func (s hooked) Open(ctx context.Context, uri blob.URI, part blob.Range) (io.ReadCloser, blob.Info, error) {
	if err := s.call(ctx, "open", uri); err != nil {
		return nil, blob.Info{}, err
	}
	return s.Store.Open(ctx, uri, part)
}

func (s hooked) Put(ctx context.Context, uri blob.URI, body io.Reader, options blob.PutOptions) (blob.Info, error) {
	if err := s.call(ctx, "put", uri); err != nil {
		return blob.Info{}, err
	}
	return s.Store.Put(ctx, uri, body, options)
}

func (s hooked) Copy(ctx context.Context, dst, src blob.URI, want blob.Sum, options blob.CopyOptions) (string, error) {
	if err := s.call(ctx, "copy", dst); err != nil {
		return "", err
	}
	return s.Store.Copy(ctx, dst, src, want, options)
}

func (s *server) setNode(node catalogue.Node) {
	require.NoError(s.t, s.Table.Write(s.t.Context(), table.Put(catalogue.NodeKey(node.Path), node, table.Always)))
}

func (s *server) until(holds func() bool) {
	require.NoError(s.t, client.Poll(s.t.Context(), func() (bool, error) { return holds(), nil }))
}

// checkMeanwhile is check for a host that has other work held up.
func (s *server) checkMeanwhile(path string, repair bool) (check model.FixityCheck) {
	check = testhost.JSON[model.FixityCheck](s.Post("/fixity/checks", model.FixityRequest{Path: path, Repair: repair}), http.StatusCreated)
	s.until(func() bool {
		check = get[model.FixityCheck](s, check.ID)
		return check.Finished()
	})
	return check
}

func TestAVersionOnItsWayIsNotDamage(t *testing.T) {
	t.Parallel()
	var h hooks
	s := start(t, h.option())
	s.twoVersions()
	top := ocfl.ObjectPath(ocfl.ObjectID(book)) + "/inventory.json"
	for i, at := range [][2]string{
		{"put import-commit", top}, {"put import-commit", top + ".sha256"}, {"open import-catalogue", top},
		{"copy replicate-copy", "new3"}, {"put replicate-copy", top}, {"put replicate-copy", top + ".sha256"},
	} {
		reached, letGo := h.hold(t, at[0], at[1])
		name := "new" + string(rune('0'+i))
		s.submit(book, map[string]string{name: name})
		<-reached
		assert.Equal(t, model.FixityCounts{Intact: 1}, s.checkMeanwhile(book, true).FixityCounts, at)
		letGo()
		s.WaitIdle()
		s.requireMirrored()
	}
	assert.Empty(t, s.told())
}

func TestDamageIsFoundButNotRepairedDuringAnImport(t *testing.T) {
	t.Parallel()
	var h hooks
	s := start(t, h.option())
	s.twoVersions()
	reached, letGo := h.hold(t, "put import-commit", "inventory.json")
	s.submit(book, map[string]string{"d": "fourth"})
	<-reached
	write(t, objectIn(s.Root, book)+"/v1/content/a.txt", "wrong")
	check := s.checkMeanwhile(book, true)
	require.Equal(t, 1, check.Damaged)
	assert.Contains(t, check.Problems[0].Findings[0].Repair, "busy")
	letGo()
	s.WaitIdle()
	assert.Equal(t, 1, s.check(book, true).Repaired)
	s.requireMirrored()
}

func TestWhatCannotBeReadIsNeverIntact(t *testing.T) {
	t.Parallel()
	var h hooks
	s := start(t, h.option())
	s.twoVersions()
	object := s.Root.Join(ocfl.ObjectPath(ocfl.ObjectID(book)))
	for _, file := range []string{"v1/content/a.txt", "inventory.json", "v1/inventory.json.sha256", ocfl.ObjectDeclaration} {
		h.set(func(_ string, uri blob.URI) error {
			if uri == object.Join(file) {
				return errors.New("input/output error")
			}
			return nil
		})
		check := s.check(book, true)
		assert.Equal(t, model.FixityCounts{Unchecked: 1}, check.FixityCounts)
		assert.Equal(t, []string{"unreadable " + file}, found(t, check, s.Root))
		assert.Contains(t, s.told(), "could not be checked")
	}
}

func (s *server) requireNoTrace(secret string) {
	s.t.Helper()
	for _, root := range []blob.URI{s.Root, s.Replicas[0], s.State.Join("fixity")} {
		files := readFolder(s.t, root.Path())
		assert.NotContains(s.t, strings.Join(slices.Concat(slices.Collect(maps.Keys(files)), slices.Collect(maps.Values(files))), "\n"), secret)
	}
}

func TestARemovalBeatsACopyAndIsNotDamage(t *testing.T) {
	t.Parallel()
	var h hooks
	s := start(t, h.option())
	removed := func(group string) {
		s.until(func() bool { n := s.node(group); return n.Kind == ocfl.KindTombstone && n.Lock == "" })
	}

	reached, letGo := h.hold(t, "put replicate-copy", ocfl.ObjectPath(ocfl.ObjectID(book))+"/v1/inventory.json")
	s.submit(book, map[string]string{"secret.txt": "secret"})
	<-reached
	s.remove(book)
	removed(book)
	letGo()
	s.WaitIdle()
	s.requireMirrored()
	s.requireNoTrace("secret")

	s.add("lib/other", map[string]string{"secret.txt": "secret"})
	write(t, objectIn(s.Root, "lib/other")+"/v1/content/secret.txt", "secret, damaged")
	require.Equal(t, 1, s.check("lib/other", true).Repaired)
	require.NotEmpty(t, readFolder(t, fixity.Folder(s.Host.Host.Host, "lib/other").Path()))
	s.told()
	reached, letGo = h.hold(t, "open repair-read", "secret.txt")
	accepted := testhost.JSON[model.FixityCheck](s.Post("/fixity/checks", model.FixityRequest{Path: "lib/other", Repair: true}), http.StatusCreated)
	<-reached
	s.remove("lib/other")
	removed("lib/other")
	letGo()
	s.WaitIdle()
	assert.Zero(t, get[model.FixityCheck](s, accepted.ID).FixityCounts)
	assert.Empty(t, s.told())
	s.requireMirrored()
	s.requireNoTrace("secret")
	s.requireIntact()
}
