package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/srerickson/ocfl-go"
	"github.com/srerickson/ocfl-go/backend/local"
	"github.com/srerickson/ocfl-go/digest"
	"golang.org/x/sys/unix"
)

// floor copies a set with cp, and syncs.
func (b *bench) floor(s *set) *contender {
	return &contender{name: "floor", run: func(ctx context.Context) (sample, error) {
		dest := b.fresh()
		took, err := b.timed(ctx, func() error {
			if output, err := exec.CommandContext(ctx, "cp", "-r", s.dir, dest).CombinedOutput(); err != nil {
				return fmt.Errorf("%w: %s", err, output)
			}
			unix.Sync()
			return nil
		})
		return took, errors.Join(err, s.check(dest), discard(s, dest))
	}}
}

// peer makes an OCFL object of a set with ocfl-go, and syncs. It runs in this process, so it pays for no start-up.
func (b *bench) peer(s *set) *contender {
	return &contender{name: "peer", run: func(ctx context.Context) (sample, error) {
		dest := b.fresh()
		if err := os.Mkdir(dest, 0o777); err != nil {
			return sample{}, err
		}
		took, err := b.timed(ctx, func() error {
			err := commitWithPeer(ctx, s.dir, dest)
			unix.Sync()
			return err
		})
		return took, errors.Join(err, s.check(filepath.Join(dest, "object", "v1", "content")), discard(s, dest))
	}}
}

func commitWithPeer(ctx context.Context, source, dest string) error {
	stage, err := ocfl.StageDir(ctx, ocfl.DirFS(source), ".", digest.SHA256)
	if err != nil {
		return err
	}
	root, err := local.NewFS(dest)
	if err != nil {
		return err
	}
	object, err := ocfl.NewObject(ctx, root, "object")
	if err != nil {
		return err
	}
	return object.Commit(ctx, &ocfl.Commit{ID: "info:bench/object", Stage: stage, Message: "Benchmark", User: ocfl.User{Name: "bench"}})
}
