package imports

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/cache"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/record"
)

func saveJob(ctx context.Context, h *host.Host, id string, j *Job) error {
	data, err := record.Marshal(j)
	if err != nil {
		return err
	}
	if _, err := h.Blobs.Put(ctx, jobURI(h, id), bytes.NewReader(data), blob.PutOptions{ContentType: "application/json"}); err != nil {
		return err
	}
	_, err = decoded(ctx, h, data, func() (*Job, error) { return j.clone(), nil })
	return err
}

// LoadJob returns a job as it was submitted. The caller may change it.
func LoadJob(ctx context.Context, h *host.Host, id string) (*Job, error) {
	data, _, err := blob.ReadAll(ctx, h.Blobs, jobURI(h, id))
	if errors.Is(err, blob.ErrNotFound) {
		return nil, fault.New(fault.Gone, "import job %s was restored from the storage root, which does not keep what was submitted", id)
	}
	if err != nil {
		return nil, err
	}
	j, err := decoded(ctx, h, data, func() (*Job, error) { return record.Unmarshal[*Job](data) })
	if err != nil {
		return nil, fmt.Errorf("reading %s: %w", jobURI(h, id), err)
	}
	return j.clone(), nil
}

// decoded spares a process the decoding of a job that it has just encoded. The key is the bytes'
// digest, because a submission that was refused can be made again, with the same id and another job.
func decoded(ctx context.Context, h *host.Host, data []byte, decode func() (*Job, error)) (*Job, error) {
	return cache.Get(ctx, h.Cache, "job "+ocfl.Digest(data), func() (*Job, int64, error) {
		j, err := decode()
		return j, 2 * int64(len(data)), err
	})
}

func (j *Job) clone() *Job {
	c := *j
	for _, items := range []*[]Item{&c.ContainersToAdd, &c.BinariesToAdd, &c.ContainersToDelete, &c.BinariesToDelete, &c.BinariesToPatch, &c.ContainersToRename, &c.BinariesToRename} {
		*items = slices.Clone(*items)
	}
	return &c
}
