package main

import (
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"

	"golang.org/x/sync/errgroup"
)

// set is a folder of files that are all different and do not compress, 100 to a subfolder.
type set struct {
	count int
	size  int64
	// dir and digests are known once the set has been made.
	dir     string
	digests []string
}

func (b *bench) large() *set { return &set{count: max(1, 40/b.shrink), size: 25 << 20} }

func (b *bench) small(count int) *set { return &set{count: max(2, count/b.shrink), size: 4 << 10} }

func (s *set) String() string { return fmt.Sprintf("%d files of %d KiB", s.count, s.size>>10) }

func (s *set) bytes() int64 { return int64(s.count) * s.size }

func (*set) path(i int) string { return fmt.Sprintf("%04d/%06d.bin", i/100, i) }

// provide makes a set, unless an earlier run left it. Either way it ends up in the page cache.
func (b *bench) provide(s *set) error {
	if s.digests != nil {
		return nil
	}
	s.dir = filepath.Join(b.kept, fmt.Sprintf("%dx%d", s.count, s.size))
	if _, err := os.Stat(s.dir); err != nil {
		draft := b.fresh()
		if err := s.write(draft); err != nil {
			return err
		}
		if err := os.Rename(draft, s.dir); err != nil {
			return err
		}
	}
	var err error
	s.digests, err = s.hash(s.dir)
	return err
}

func (s *set) write(dir string) error {
	random, content := rand.NewChaCha8(sha256.Sum256([]byte(s.String()))), make([]byte, s.size)
	for i := range s.count {
		path := filepath.Join(dir, s.path(i))
		_, err := random.Read(content)
		if err = errors.Join(err, os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, content, 0o666)); err != nil {
			return err
		}
	}
	return nil
}

// hash reads the set's files in a copy of it.
func (s *set) hash(dir string) ([]string, error) {
	const workers = 4
	digests := make([]string, s.count)
	var group errgroup.Group
	for first := range workers {
		group.Go(func() error {
			buffer := make([]byte, 256<<10)
			for i := first; i < s.count; i += workers {
				file, err := os.Open(filepath.Join(dir, s.path(i)))
				if err != nil {
					return err
				}
				digest := sha256.New()
				_, err = io.CopyBuffer(digest, io.LimitReader(file, s.size+1), buffer)
				if err = errors.Join(err, file.Close()); err != nil {
					return err
				}
				digests[i] = hex.EncodeToString(digest.Sum(nil))
			}
			return nil
		})
	}
	return digests, group.Wait()
}

// check fails unless a folder has every file of the set, so that no contender wins by not doing the work.
func (s *set) check(dir string) error {
	digests, err := s.hash(dir)
	if err != nil {
		return fmt.Errorf("checking the result: %w", err)
	}
	for i, digest := range digests {
		if digest != s.digests[i] {
			return fmt.Errorf("checking the result: %s differs from its source", filepath.Join(dir, s.path(i)))
		}
	}
	return nil
}
