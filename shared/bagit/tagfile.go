package bagit

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strings"

	"golang.org/x/text/transform"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/text"
)

// The limits on the tag files that are parsed.
const (
	MaxManifestSize = 512 << 20 // also fetch.txt
	MaxInfoSize     = 16 << 20  // bag-info.txt and bagit.txt
	MaxLine         = 1 << 20
	// MaxLines bounds memory, since a short line costs many times its length.
	MaxLines = 1_000_000
	// maxBadLines stops the reading of a file that is plainly something else.
	maxBadLines = 100
)

// openTagFile opens a file that is within its limit.
func (b *Bag) openTagFile(open Opener, path string, limit int64) (io.ReadCloser, error) {
	if size := b.sizes[path]; size > limit {
		return nil, fault.New(fault.TooLarge, "%s is %d bytes long; the limit is %d, so split the bag", path, size, limit)
	}
	file, err := open(path)
	if err != nil {
		return nil, fmt.Errorf("opening %s: %w", path, err)
	}
	return file, nil
}

// eachLine decodes a tag file and gives parse every line that is not blank.
// parse returns what is wrong with the line, or "".
func (b *Bag) eachLine(open Opener, path string, limit int64, parse func(line string) string) error {
	file, err := b.openTagFile(open, path, limit)
	if err != nil {
		return err
	}
	defer file.Close()
	decoded, marked := text.NewReader(file)
	if !marked && b.charset != nil {
		decoded = b.charset.NewDecoder().Reader(decoded)
	}
	lines := text.Lines(decoded, MaxLine)
	for number, parsed, bad := 1, 0, 0; lines.Scan(); number++ {
		line := lines.Text()
		if strings.TrimSpace(line) == "" || line == "\x1a" { // DOS ends a file with ^Z
			continue
		}
		if parsed++; parsed > MaxLines {
			return fault.New(fault.TooLarge, "%s has more than the limit of %d lines; split the bag", path, MaxLines)
		}
		if problem := parse(line); problem != "" {
			b.parsing.find(Malformed, path, "line %d %s", number, problem)
			if bad++; bad == maxBadLines {
				b.parsing.find(Malformed, path, "was not read past line %d, after %d faulty lines", number, bad)
				return nil
			}
		}
	}
	return b.readFailure(path, lines.Err())
}

// readFailure makes a finding of an error that the file's content caused, and returns any other.
func (b *Bag) readFailure(path string, err error) error {
	switch {
	case errors.Is(err, bufio.ErrTooLong):
		b.parsing.find(Malformed, path, "has a line longer than the limit of %d bytes", MaxLine)
	case errors.Is(err, transform.ErrShortSrc):
		b.parsing.find(Malformed, path, "ends in the middle of a character")
	case err != nil:
		return fmt.Errorf("reading %s: %w", path, err)
	}
	return nil
}

// cutField splits a line at its first run of spaces and tabs.
func cutField(line string) (field, rest string) {
	line = strings.TrimLeft(line, " \t")
	end := strings.IndexAny(line, " \t")
	if end < 0 {
		return line, ""
	}
	return line[:end], strings.TrimLeft(line[end:], " \t")
}
