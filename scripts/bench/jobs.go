package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/model"
)

// shelf is the container that every server has, and book the usual group.
const (
	shelf = "shelf"
	book  = shelf + "/book"
)

// binary describes one of a set's files in full, as a deposit's diff does.
func (s *server) binary(group string, files *set, i int) model.Binary {
	return model.Binary{
		Resource: model.Resource{ID: s.ID(group + "/" + files.path(i))}, Origin: blob.File(filepath.Join(files.dir, files.path(i))).String(),
		Digest: files.digests[i], Size: files.size, ContentType: "application/octet-stream",
	}
}

// newGroup returns the job that makes a group of a set.
func (s *server) newGroup(group string, files *set) *model.ImportJob {
	job := &model.ImportJob{ArchivalGroup: s.ID(group), ArchivalGroupName: model.Text("Benchmark")}
	for i := range files.count {
		job.BinariesToAdd = append(job.BinariesToAdd, s.binary(group, files, i))
	}
	return job
}

// runImport posts a job, and polls as any client does until it has made a version.
func (s *server) runImport(ctx context.Context, job *model.ImportJob) error {
	result, err := s.Import(ctx, job)
	if err == nil {
		result, err = s.AwaitImport(ctx, result.ID, nil)
	}
	if err == nil && result.NewVersion == nil {
		return fmt.Errorf("the job %s made no version", result.ID)
	}
	return err
}

// holding starts a server whose book is a set.
func (b *bench) holding(ctx context.Context, files *set) (*server, error) {
	if err := b.provide(files); err != nil {
		return nil, err
	}
	s, err := b.serve(ctx, b.fresh())
	if err != nil {
		return nil, err
	}
	return s, s.runImport(ctx, s.newGroup(book, files))
}

// export times the export of the book's head to a new folder.
func (b *bench) export(ctx context.Context, s *server) (took sample, dest string, err error) {
	dest = filepath.Join(b.out(), filepath.Base(b.fresh()))
	took, err = b.timed(ctx, func() error {
		export, err := s.Export(ctx, book, "", blob.File(dest).String())
		if err == nil {
			_, err = s.AwaitExport(ctx, export.ID, nil)
		}
		return err
	})
	return took, dest, err
}

// ingest times the whole of `muniment ingest`, and returns its peak memory in MB.
func (b *bench) ingest(ctx context.Context, files *set, data string) (took sample, resident float64, err error) {
	took, err = b.timed(ctx, func() (err error) {
		resident, err = runWatched(b.command(ctx, "ingest", files.dir, book, "--data", data))
		return err
	})
	if err != nil {
		return took, 0, err
	}
	if _, err := os.Stat(filepath.Join(content(data, book), "mets.xml")); err != nil {
		return took, 0, err
	}
	return took, resident, files.check(filepath.Join(content(data, book), "objects"))
}

// fetch reads a reply to its last byte. The client shares the server's cores, so it counts a
// piece of text in the reply instead of decoding it.
func (s *server) fetch(ctx context.Context, url, text string, want int) error {
	reply, err := s.Do(ctx, client.Request{Method: http.MethodGet, URL: url})
	if err != nil {
		return err
	}
	body, err := io.ReadAll(reply.Body)
	if got := bytes.Count(body, []byte(text)); err == nil && got != want {
		err = fmt.Errorf("%s has %s %d times, not %d", url, text, got, want)
	}
	return errors.Join(err, reply.Body.Close())
}
