package retrieve

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/fault"
)

// atOnce is enough to hide the latency of requests.
const atOnce = 16

const remedy = "; move it away, or export to an empty folder"

// download fetches the files that the destination lacks. One that is damaged does not stop the
// others, and is never left there under its name.
func (r *run) download(ctx context.Context) error {
	members, err := r.members(ctx)
	if err != nil {
		return err
	}
	var mu sync.Mutex
	var missing []member
	err = each(ctx, members, "the destination is in use, and nothing was written", func(ctx context.Context, m member) (string, error) {
		present, problem, err := r.inspect(ctx, m)
		if !present {
			mu.Lock()
			defer mu.Unlock()
			missing = append(missing, m)
		}
		return problem, err
	})
	if err != nil {
		return err
	}
	if err := r.store.MakeFolder(ctx, r.payload); err != nil {
		return err
	}
	if err := each(ctx, missing, "the export to "+r.Dest+" is not complete", r.fetch); err != nil {
		return err
	}
	// This includes the files that were there already, which a run that was stopped has not flushed.
	paths := make([]string, len(members))
	for i, m := range members {
		paths[i] = m.path
	}
	return r.store.FlushPaths(ctx, r.payload, paths)
}

// inspect says whether the destination has a member already, or what is in its way.
func (r *run) inspect(ctx context.Context, m member) (present bool, problem string, err error) {
	uri := r.payload.Join(m.path)
	info, err := os.Lstat(uri.Path())
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return false, "", nil
	case err != nil || m.binary == nil && !info.IsDir() || m.binary != nil && !info.Mode().IsRegular():
		return false, "the destination already has something else there" + remedy, nil
	case m.binary == nil:
		return true, "", nil
	}
	_, err = blob.Verify(ctx, r.store, uri, blob.Sum{SHA256: m.binary.Digest, Size: m.binary.Size}, blob.Pause{})
	if _, differs := errors.AsType[*blob.MismatchError](err); differs {
		return false, "the destination already has a different file there" + remedy, nil
	}
	r.Meter.Add(m.binary.Size)
	return true, "", err
}

func (r *run) fetch(ctx context.Context, m member) (problem string, err error) {
	uri := r.payload.Join(m.path)
	if m.binary == nil {
		return "", r.store.MakeFolder(ctx, uri)
	}
	body, err := r.Client.Open(ctx, m.binary, r.Version)
	if err == nil {
		defer body.Close()
		_, err = r.store.PutBulk(ctx, uri, io.TeeReader(body, r.Meter), blob.PutOptions{IfAbsent: true})
	}
	switch {
	case errors.Is(err, blob.ErrPrecondition):
		return "another file took its place; the destination may not tell upper case from lower", nil
	case errors.Is(err, client.ErrMismatch), errors.Is(err, io.ErrUnexpectedEOF), client.Status(err) == http.StatusInternalServerError:
		return err.Error(), nil
	}
	return "", err
}

// each handles members side by side. It stops at an error, and gathers the problems into one fault.
func each(ctx context.Context, members []member, summary string, do func(context.Context, member) (problem string, err error)) error {
	var mu sync.Mutex
	var problems []fault.Item
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(atOnce)
	for _, m := range members {
		group.Go(func() error {
			if err := ctx.Err(); err != nil {
				return err
			}
			problem, err := do(ctx, m)
			if problem != "" {
				mu.Lock()
				defer mu.Unlock()
				problems = append(problems, fault.Item{Path: m.path, Message: problem})
			}
			return err
		})
	}
	if err := group.Wait(); err != nil || len(problems) == 0 {
		return err
	}
	slices.SortFunc(problems, func(a, b fault.Item) int { return strings.Compare(a.Path, b.Path) })
	return fault.New(fault.Conflict, "%s", summary).With(problems...)
}
