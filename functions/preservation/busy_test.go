package preservation_test

import (
	"context"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// gated lets a file called "slow" be copied once for each token that it is sent.
type gated struct {
	blob.Store
	gate chan struct{}
}

func (g gated) Copy(ctx context.Context, dst, src blob.URI, want blob.Sum, options blob.CopyOptions) (string, error) {
	if names.Base(src.Key) == "slow" {
		select {
		case <-g.gate:
		case <-ctx.Done():
			return "", ctx.Err()
		}
	}
	return g.Store.Copy(ctx, dst, src, want, options)
}

func TestDepositThatAJobIsUsingIsLeftAlone(t *testing.T) {
	gate := make(chan struct{}, 1)
	s := start(t, testhost.WrapBlobs(func(store blob.Store) blob.Store { return gated{store, gate} }))
	w := s.deposit(model.TemplateNone, book).write(tree{"slow": "text"})
	s.Post(w.ID+"/importjobs", w.diffID()).Expect(http.StatusCreated)
	for _, reply := range []*testhost.Reply{s.Post(w.ID+"/importjobs", w.diffID()), w.tryDelete(false, "slow"), s.Patch(w.ID, nil), s.Put(w.ID+"/deactivate", nil)} {
		assert.Contains(t, reply.Problem(http.StatusConflict).Detail, "being imported")
	}
	s.Delete(w.ID).Expect(http.StatusNoContent)
	assert.DirExists(t, w.dir)
	gate <- struct{}{}
	s.WaitIdle()
	assert.Equal(t, digest("text"), get[model.Binary](s, s.id(book+"/slow")).Digest)
	assert.NoDirExists(t, w.dir)

	out := s.open(s.Post("/deposits/export", model.DepositRequest{ArchivalGroup: s.id(book)}))
	assert.Equal(t, 1, out.now().Progress.TotalFiles)
	out.filesystem("")
	out.tryDiff().Problem(http.StatusBadRequest)
	s.Patch(out.ID, nil).Problem(http.StatusConflict)
	gate <- struct{}{}
	s.WaitIdle()
	_, files := out.filesystem("")
	assert.Equal(t, []string{"slow"}, keys(files), "a listing from before the export's end is not used")
	assert.Equal(t, 1, get[model.DepositList](s, "/deposits?status=new").Total)
}
