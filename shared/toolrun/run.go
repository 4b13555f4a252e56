// Package toolrun runs Siegfried, ClamAV and ExifTool over a batch of local
// files, and makes the reports that package tooloutput reads.
//
// The tools never see a depositor's file name. Each file is staged under a name
// of our own, and the reports are rewritten to have its workspace path.
package toolrun

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"time"

	"github.com/muniment-archive/muniment/shared/fault"
)

// The limits.
const (
	MaxBatch = 10_000 // files
	// MaxScanSize is the most that is scanned for viruses, of a file or of what
	// it unpacks to. ClamAV itself stops just short of 2 GiB.
	MaxScanSize = 2000 << 20
)

// Options are the operator's settings. The zero value finds the tools on PATH.
type Options struct {
	// The programs, where they are not sf, clamscan and exiftool on PATH.
	Siegfried, ClamScan, ExifTool string
	// ClamDatabase is a signature file or a folder of them, in place of ClamAV's own.
	ClamDatabase string
	// MaxScanSize lowers the limit of that name.
	MaxScanSize int64
	// TempDir is where files are staged: by hard link if they are on the same
	// filesystem, and otherwise by copy. ClamAV also unpacks archives there.
	TempDir string
	// Timeout, if set, bounds each tool's work on the batch.
	Timeout time.Duration
}

// File is one file of a batch.
type File struct {
	Path string // in the workspace
	// Local is where its bytes are. Leave it empty for a file that is too large
	// to fetch: it is then reported as not scanned, and typed by Head.
	Local string
	// These describe a file without Local. Head is its first mediatype.HeadSize bytes.
	Size int64
	Head []byte
	// Modified is optional.
	Modified time.Time
}

// Run examines a batch. A tool that is missing or fails is noted in the result.
// An error means that the batch could not be staged, or that ctx ended.
func Run(ctx context.Context, options Options, files []File) (Result, error) {
	if len(files) > MaxBatch {
		return Result{}, fault.New(fault.TooLarge, "a batch of %d files is past the limit of %d", len(files), MaxBatch)
	}
	folder, err := os.MkdirTemp(options.TempDir, "muniment-tools-")
	if err != nil {
		return Result{}, fmt.Errorf("making a folder for the tools: %w", err)
	}
	defer func() { _ = os.RemoveAll(folder) }() // it holds only links and copies
	options.MaxScanSize = min(cmp.Or(max(options.MaxScanSize, 0), MaxScanSize), MaxScanSize)
	b := &batch{options: options, folder: folder, result: Result{Reports: map[string][]byte{}}}
	if err := b.stage(ctx, files); err != nil {
		return Result{}, err
	}
	for _, run := range []func(context.Context) Tool{b.identify, b.scan, b.describe} {
		b.result.Tools = append(b.result.Tools, run(ctx))
		if err := ctx.Err(); err != nil {
			return Result{}, fmt.Errorf("running the tools: %w", err)
		}
	}
	return b.result, nil
}
