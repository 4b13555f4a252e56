package tooloutput

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"time"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/text"
)

// The limits. What is past one is left out, with a warning.
const (
	MaxReportSize = 512 << 20
	MaxOutputSize = 4 << 20 // Brunnhilde's HTML report, and the virus definitions
	MaxRecord     = 1 << 20 // a line, or one file's entry
	MaxTags       = 2000    // of embedded metadata, for one file
	MaxTagLength  = 4096    // a longer name or value is cut short
	maxWarnings   = 20      // for one report
)

// File is a file in the workspace. Folders are not listed.
type File struct {
	Path     string
	Size     int64
	Modified time.Time
	// SHA256 is optional. With it, a file replaced since its virus scan is not called clean.
	SHA256 string
}

// Opener opens a file by its path in the workspace.
type Opener func(path string) (io.ReadCloser, error)

// Read parses every report among files, and opens nothing else. A report that
// makes no sense, is too large or has vanished is a warning. The only error is
// a failure of storage, which must not pass for a report without findings.
func Read(files []File, open Opener) (Result, error) {
	w := newWorkspace(files)
	for _, base := range []string{"", bagPayload} {
		run := &toolRun{workspace: w, base: base}
		for _, l := range locations {
			if file, ok := w.files[base+l.path]; ok {
				if err := run.read(l, file, open); err != nil {
					return Result{}, fmt.Errorf("reading %s: %w", file.Path, err)
				}
			}
		}
	}
	for _, facts := range w.result.Files {
		slices.SortStableFunc(facts.Formats, bestFirst)
	}
	return w.result, nil
}

func bestFirst(x, y Format) int {
	switch {
	case x.PronomKey != "" && y.PronomKey == "":
		return -1
	case x.PronomKey == "" && y.PronomKey != "":
		return 1
	}
	return y.Timestamp.Compare(x.Timestamp)
}

// toolRun is what the reports in one metadata folder share.
type toolRun struct {
	*workspace
	base        string    // "" or "data/"
	started     time.Time // when Brunnhilde ran
	counted     int       // how many files it found that were not empty
	inventory   inventory // the files that Brunnhilde was run on
	definitions string
}

func (run *toolRun) read(l location, file File, open Opener) error {
	r := &report{toolRun: run, origin: Origin{Source: l.source, Timestamp: file.Modified.UTC(), Report: file.Path}}
	if file.Size > l.limit {
		r.warn("was not read: it is %d bytes long, and the limit is %d", file.Size, l.limit)
		return nil
	}
	opened, err := open(file.Path)
	if errors.Is(err, fs.ErrNotExist) || fault.Is(err, fault.NotFound) {
		r.warn("was not read: it is no longer there")
		return nil
	} else if err != nil {
		return err
	}
	defer opened.Close()
	source := &watched{r: io.LimitReader(opened, l.limit)}
	decoded, _ := text.NewReader(source)
	r.in = bufio.NewReader(decoded)
	err = l.parse(r)
	if errors.Is(err, bufio.ErrTooLong) {
		err = fmt.Errorf("a line or an entry is longer than the limit of %d bytes", MaxRecord)
	}
	if err != nil {
		r.warnAlways("could not be read: %v. Run the tool again, or remove the report", err)
	}
	if r.warnings > maxWarnings {
		r.warnAlways("has %d more faults", r.warnings-maxWarnings)
	}
	return source.err
}

// watched tells a failure of storage from a parser's complaint.
type watched struct {
	r   io.Reader
	err error
}

func (w *watched) Read(p []byte) (int, error) {
	n, err := w.r.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		w.err = err
	}
	return n, err
}
