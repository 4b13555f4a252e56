package main

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"path/filepath"
	"runtime"
	"sync"

	"github.com/muniment-archive/muniment/shared/model"
)

// importRow times the Storage API from POST to completed, on a new data directory each time.
func (b *bench) importRow(ctx context.Context, files *set, ofFloor, ofPeer float64) error {
	importing := func(name string, described bool) *contender {
		return &contender{name: name, run: func(ctx context.Context) (sample, error) {
			s, err := b.serve(ctx, b.fresh())
			if err != nil {
				return sample{}, err
			}
			job := s.newGroup(book, files)
			for i, file := range job.BinariesToAdd {
				if !described {
					job.BinariesToAdd[i] = model.Binary{Resource: file.Resource, Origin: file.Origin}
				}
			}
			took, err := b.timed(ctx, func() error { return s.runImport(ctx, job) })
			return took, errors.Join(err, b.stopServers(), files.check(content(s.dir, book)), discard(files, s.dir))
		}}
	}
	ours, bare, peer, floor := importing("import", true), importing("import without digests", false), b.peer(files), b.floor(files)
	if err := b.raceOn(ctx, files, ours, bare, peer, floor); err != nil {
		return err
	}
	ratio(ours, floor, ofFloor)
	ratio(ours, peer, ofPeer)
	ratio(bare, peer, 0)
	ratio(peer, floor, 0)
	return nil
}

func (b *bench) raceOn(ctx context.Context, files *set, contenders ...*contender) error {
	if err := b.provide(files); err != nil {
		return err
	}
	fmt.Printf("  %s\n", files)
	return race(ctx, b.rounds, contenders...)
}

func (b *bench) ingestRow(ctx context.Context, files *set, ofPeer float64) error {
	ours := &contender{name: "ingest", run: func(ctx context.Context) (sample, error) {
		data := b.fresh()
		took, _, err := b.ingest(ctx, files, data)
		return took, errors.Join(err, discard(files, data))
	}}
	peer, floor := b.peer(files), b.floor(files)
	if err := b.raceOn(ctx, files, ours, peer, floor); err != nil {
		return err
	}
	ratio(ours, peer, ofPeer)
	ratio(ours, floor, 0)
	return nil
}

func (b *bench) exportRow(ctx context.Context, files *set, ofFloor float64) error {
	s, err := b.holding(ctx, files)
	if err != nil {
		return err
	}
	ours := &contender{name: "export", run: func(ctx context.Context) (sample, error) {
		took, dest, err := b.export(ctx, s)
		return took, errors.Join(err, files.check(dest), discard(files, dest))
	}}
	// A client that is given a connection file takes the server for another machine's, and asks for each file.
	download := &contender{name: "download", run: func(ctx context.Context) (sample, error) {
		dest := b.fresh()
		took, err := b.timed(ctx, func() error {
			_, err := runWatched(b.command(ctx, "export", book, dest, "--connection", filepath.Join(s.dir, model.ConnectionFile)))
			return err
		})
		return took, errors.Join(err, files.check(dest), discard(files, dest))
	}}
	floor := b.floor(files)
	if err := b.raceOn(ctx, files, ours, download, floor); err != nil {
		return err
	}
	ratio(ours, floor, ofFloor)
	ratio(download, floor, 0)
	return nil
}

// fixityRow sets a check, from request to result, against hashing as many bytes in memory on every core.
func (b *bench) fixityRow(ctx context.Context, files *set) error {
	s, err := b.holding(ctx, files)
	if err != nil {
		return err
	}
	ours := &contender{name: "fixity", run: func(ctx context.Context) (sample, error) {
		return b.timed(ctx, func() error {
			check, err := s.Check(ctx, model.FixityRequest{Path: book})
			if err == nil {
				check, err = s.AwaitCheck(ctx, check.ID, nil)
			}
			if err == nil && (check.Intact != 1 || check.Bytes < files.bytes()) {
				return fmt.Errorf("the check read %d bytes and found %d objects intact", check.Bytes, check.Intact)
			}
			return err
		})
	}}
	raw := &contender{name: "SHA-256 on all cores", run: func(ctx context.Context) (sample, error) {
		return b.timed(ctx, func() error {
			buffer, cores := make([]byte, 256<<10), runtime.GOMAXPROCS(0)
			var hashing sync.WaitGroup
			for range cores {
				hashing.Go(func() {
					digest := sha256.New()
					for range files.bytes() / int64(len(buffer)*cores) {
						digest.Write(buffer)
					}
				})
			}
			hashing.Wait()
			return nil
		})
	}}
	if err := b.raceOn(ctx, files, ours, raw); err != nil {
		return err
	}
	ratio(ours, raw, 1/0.8)
	return nil
}
