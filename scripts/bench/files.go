package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/model"
)

// changeRow patches one file of a group in each round. All of the group's other content is out of
// the storage root meanwhile, so a job that read any of it would fail.
func (b *bench) changeRow(ctx context.Context, files *set) error {
	patches := &set{count: b.rounds, size: files.size + 1}
	s, err := b.holding(ctx, files)
	if err = errors.Join(err, b.provide(patches), b.settle(ctx)); err != nil {
		return err
	}
	stored, aside := content(s.dir, book), b.fresh()
	move := func(from, to string) (err error) {
		for i := 0; i < files.count && err == nil; i += 100 {
			folder := filepath.Dir(files.path(i))
			err = errors.Join(os.MkdirAll(to, 0o777), os.Rename(filepath.Join(from, folder), filepath.Join(to, folder)))
		}
		return err
	}
	if err := move(stored, aside); err != nil {
		return err
	}
	ours := &contender{name: "patch one file"}
	ours.run = func(ctx context.Context) (sample, error) {
		patch := s.binary(book, patches, len(ours.samples))
		patch.ID = s.binary(book, files, 0).ID
		job := &model.ImportJob{ArchivalGroup: s.ID(book), IsUpdate: true, BinariesToPatch: []model.Binary{patch}}
		return b.timed(ctx, func() error { return s.runImport(ctx, job) })
	}
	if err := errors.Join(b.raceOn(ctx, files, ours), move(aside, stored)); err != nil {
		return err
	}
	figure("with no other content to read", ms(ours.median()), "ms", 1000)

	_, dest, err := b.export(ctx, s)
	if err != nil {
		return err
	}
	patched := *files
	patched.size, patched.digests = patches.size, slices.Concat(patches.digests[b.rounds-1:], files.digests[1:])
	return patched.check(dest)
}

// life is what is done to one size of group.
type life struct {
	files                        *set
	ingest, browse, diff, export contender
	// ingestMB and serverMB are peaks of resident memory.
	ingestMB, serverMB float64
}

func (l *life) steps() []*contender { return []*contender{&l.ingest, &l.browse, &l.diff, &l.export} }

// filesRow takes two sizes of group through the same steps. It is slow, so it has at most three rounds.
func (b *bench) filesRow(ctx context.Context, few, many *set) error {
	lives := []*life{{files: few}, {files: many}}
	for range min(b.rounds, 3) {
		for _, l := range lives {
			if err := errors.Join(b.live(ctx, l), b.stopServers()); err != nil {
				return fmt.Errorf("%s: %w", l.files, err)
			}
		}
	}
	for i, name := range []string{"ingest", "browse", "diff", "export"} {
		for _, l := range lives {
			l.steps()[i].name = fmt.Sprint(name, " ", l.files.count)
			l.steps()[i].print()
		}
		ratio(lives[1].steps()[i], lives[0].steps()[i], 12)
	}
	figure("ingest's peak memory", lives[1].ingestMB, "MB", 1000)
	figure("the server's peak memory", lives[1].serverMB, "MB", 1000)
	return nil
}

func (b *bench) live(ctx context.Context, l *life) error {
	if err := b.provide(l.files); err != nil {
		return err
	}
	data := b.fresh()
	took, resident, err := b.ingest(ctx, l.files, data)
	if err != nil {
		return err
	}
	l.ingest.samples, l.ingestMB = append(l.ingest.samples, took), max(l.ingestMB, resident)

	s, err := b.serve(ctx, data)
	if err != nil {
		return err
	}
	took, err = b.timed(ctx, func() error { return s.fetch(ctx, s.ID(book), `"digest":`, l.files.count+1) })
	if l.browse.samples = append(l.browse.samples, took); err != nil {
		return err
	}
	took, dest, err := b.export(ctx, s)
	if err = errors.Join(err, l.files.check(filepath.Join(dest, "objects"))); err != nil {
		return err
	}
	l.export.samples = append(l.export.samples, took)

	took, err = b.diff(ctx, s, dest)
	l.diff.samples, l.serverMB = append(l.diff.samples, took), max(l.serverMB, peakMB(s.process.Process.Pid))
	return err
}

// diff times the first diff of a deposit that holds the whole group, and one more file. Nothing
// is known of the files that are moved in from an export, so each is read and hashed.
func (b *bench) diff(ctx context.Context, s *server, exported string) (sample, error) {
	deposit, err := s.CreateDeposit(ctx, model.DepositRequest{Template: model.TemplateRootLevel, ArchivalGroup: s.ID(book)})
	if err == nil {
		deposit, err = s.AwaitDeposit(ctx, deposit.ID)
	}
	if err != nil {
		return sample{}, err
	}
	workspace, err := blob.Parse(deposit.Files)
	if err != nil {
		return sample{}, err
	}
	objects := filepath.Join(s.dir, "s3", workspace.Bucket, workspace.Key, "objects")
	if err := errors.Join(os.RemoveAll(objects), os.Rename(filepath.Join(exported, "objects"), objects)); err != nil {
		return sample{}, err
	}
	extra := client.Bytes("objects/extra.txt", []byte("one more"))
	if err := s.Upload(ctx, deposit.ID, []client.UploadFile{extra}, nil); err != nil {
		return sample{}, err
	}
	if _, err := s.AddToMETS(ctx, deposit.ID, model.Value(deposit.METSETag), []model.METSItem{{Path: extra.Path}}); err != nil {
		return sample{}, err
	}
	return b.timed(ctx, func() error {
		job, err := s.Diff(ctx, deposit.ID)
		if err == nil && (len(job.BinariesToAdd) != 1 || len(job.BinariesToPatch) != 1 || len(job.BinariesToDelete) != 0) {
			return fmt.Errorf("the diff adds %d files, patches %d and deletes %d", len(job.BinariesToAdd), len(job.BinariesToPatch), len(job.BinariesToDelete))
		}
		return err
	})
}
