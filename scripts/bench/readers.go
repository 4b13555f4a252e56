package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/muniment-archive/muniment/shared/model"
)

const readers = 32

// readersRow has clients read a group of 20 files and a deposit in turn, with no pause, for as long as an import lasts.
func (b *bench) readersRow(ctx context.Context, imported ...*set) error {
	read := &set{count: 20, size: 4 << 10}
	for _, files := range imported {
		if err := b.provide(files); err != nil {
			return err
		}
		var all []time.Duration
		for range b.rounds {
			s, err := b.holding(ctx, read)
			if err != nil {
				return err
			}
			times, err := b.readDuring(ctx, s, read.count, s.newGroup(shelf+"/busy", files))
			if err = errors.Join(err, b.stopServers(), files.check(content(s.dir, shelf+"/busy")), discard(files, s.dir)); err != nil {
				return err
			}
			all = append(all, times...)
		}
		slices.Sort(all)
		fmt.Printf("  %d reads with no error, during imports of %s\n", len(all), files)
		figure("median", ms(median(all)), "ms", 0)
		figure("99th percentile", ms(all[len(all)*99/100]), "ms", 50)
	}
	return nil
}

func (b *bench) readDuring(ctx context.Context, s *server, files int, job *model.ImportJob) ([]time.Duration, error) {
	deposit, err := s.CreateDeposit(ctx, model.DepositRequest{Template: model.TemplateRootLevel, ArchivalGroup: s.ID(book)})
	if err = errors.Join(err, b.settle(ctx)); err != nil {
		return nil, err
	}
	reads := []func() error{
		func() error { return s.fetch(ctx, s.ID(book), `"digest":`, files) },
		func() error { return s.fetch(ctx, deposit.ID, `"metsETag":"`, 1) },
	}
	var ended atomic.Bool
	var clients errgroup.Group
	times := make([][]time.Duration, readers)
	for reader := range readers {
		clients.Go(func() error {
			for i := reader; i == reader || !ended.Load(); i++ {
				began := time.Now()
				if err := reads[i%len(reads)](); err != nil {
					return err
				}
				times[reader] = append(times[reader], time.Since(began))
			}
			return nil
		})
	}
	err = s.runImport(ctx, job)
	ended.Store(true)
	err = errors.Join(err, clients.Wait())
	return slices.Concat(times...), err
}
