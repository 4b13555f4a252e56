package toolrun

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/mediatype"
)

// stagingFolder holds the batch's files and nothing else.
const stagingFolder = "files"

type batch struct {
	options Options
	folder  string
	files   []*staged
	byName  map[string]*staged // those that the tools can see
	result  Result
}

type staged struct {
	File
	name        string // "" without Local
	sha256      string
	contentType string
}

// Siegfried and ExifTool go partly by the extension, so a harmless one is kept.
var harmlessExtension = regexp.MustCompile(`\.[A-Za-z0-9_]{1,20}$`)

func (b *batch) stage(ctx context.Context, files []File) error {
	if err := os.Mkdir(filepath.Join(b.folder, stagingFolder), 0o700); err != nil {
		return fmt.Errorf("making a folder for the tools: %w", err)
	}
	b.byName = map[string]*staged{}
	for i, file := range files {
		s := &staged{File: file, contentType: mediatype.Detect(file.Path, file.Head)}
		b.files = append(b.files, s)
		if file.Local == "" {
			continue
		}
		s.name = fmt.Sprintf("f%05d%s", i, harmlessExtension.FindString(file.Path))
		b.byName[s.name] = s
		target := filepath.Join(b.folder, stagingFolder, s.name)
		if err := errors.Join(ctx.Err(), place(file, target)); err != nil {
			return fmt.Errorf("staging %s: %w", file.Path, err)
		}
		if err := s.measure(target); err != nil {
			return fmt.Errorf("reading %s: %w", file.Path, err)
		}
	}
	return nil
}

// place does not use a symbolic link, which Siegfried would not follow.
func place(file File, target string) error {
	info, err := os.Lstat(file.Local)
	if err != nil {
		return err
	}
	if !info.Mode().IsRegular() {
		return fault.New(fault.Invalid, "%q is a link, a folder or a special file; replace it with an ordinary file", file.Path)
	}
	if os.Link(file.Local, target) == nil {
		return nil
	}
	source, err := os.Open(file.Local)
	if err != nil {
		return err
	}
	defer func() { _ = source.Close() }() // only read
	copied, err := os.OpenFile(target, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(copied, source)
	return errors.Join(err, copied.Close())
}

// measure records the very bytes that the tools will see.
func (s *staged) measure(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }() // only read
	hash := sha256.New()
	head, err := io.ReadAll(io.TeeReader(io.LimitReader(file, mediatype.HeadSize), hash))
	if err != nil {
		return err
	}
	rest, err := io.Copy(hash, file)
	s.Size, s.sha256 = int64(len(head))+rest, hex.EncodeToString(hash.Sum(nil))
	s.contentType = mediatype.Detect(s.Path, head)
	return err
}

// lookUp returns the file that a tool means by a path in the staging folder, or nil.
func (b *batch) lookUp(path string) *staged { return b.byName[filepath.Base(path)] }
