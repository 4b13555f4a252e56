package pipeline

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/muniment-archive/muniment/shared/batch"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/mediatype"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/tooloutput"
	"github.com/muniment-archive/muniment/shared/toolrun"
	"github.com/muniment-archive/muniment/shared/workflow"
	"github.com/muniment-archive/muniment/shared/workspace"
)

// A batch must fit in one invocation: 15 minutes, and 10 GB of disk that ClamAV also unpacks archives to.
const (
	batchFiles = 1000
	batchBytes = 1 << 30
	// maxStaged is the largest file that is brought to the tools. It makes a batch by itself.
	maxStaged = 6 << 30
	// toolPatience bounds each tool's work on a batch, where the stage has no deadline.
	toolPatience = time.Hour

	batchesFolder = "batches"
)

const changed = "it was changed or deleted while the pipeline ran; run the pipeline again"

func stagedSize(s *workspace.Subject) int64 {
	if s.Size > maxStaged {
		return 0
	}
	return s.Size
}

// batchEnd depends on the list alone, so a batch that is repeated replaces its own results.
func batchEnd(subjects []workspace.Subject, from, limit int) int {
	end, size := from+1, stagedSize(&subjects[from])
	for ; end < min(limit, from+batchFiles); end++ {
		if size += stagedSize(&subjects[end]); size > batchBytes {
			break
		}
	}
	return end
}

// examine runs the tools on the next batch of its part.
func (r *run) examine(ctx context.Context) (err error) {
	span, err := workflow.DecodeCursor[batch.Span](r.step.Cursor)
	if err != nil {
		return err
	}
	subjects, err := r.subjects(ctx)
	if err != nil {
		return err
	}
	end := batchEnd(subjects, span.From, r.step.BatchEnd(span.From, span.To))
	subjects = subjects[span.From:end]

	folder := r.stagingFolder()
	if err := errors.Join(os.RemoveAll(folder), os.MkdirAll(folder, 0o700)); err != nil {
		return fmt.Errorf("making a folder for the tools: %w", err)
	}
	defer func() { err = errors.Join(err, os.RemoveAll(folder)) }()
	files, problems, err := r.stage(ctx, subjects, folder)
	if err != nil {
		return err
	}
	// The tools' own folder is beside the copies, so that it can hold links to them.
	options := toolrun.Options{ClamDatabase: r.host.ClamDatabase, TempDir: folder, Timeout: toolPatience}
	if deadline, ok := ctx.Deadline(); ok {
		// A tool that hangs is then reported, instead of taking the invocation with it.
		options.Timeout = time.Until(deadline) * 9 / 20
	}
	result, err := toolrun.Run(ctx, options, files)
	if err != nil {
		return err
	}
	name := table.Number(span.From)
	if err := r.ledger.AddErrors(ctx, name, append(problems, findings(&result, subjects, problems)...)); err != nil {
		return err
	}
	if _, err := blob.Save(ctx, r.host.Blobs, r.ledger.Folder().Join(batchesFolder, name+".json"), []toolrun.Result{result}, blob.PutOptions{}); err != nil {
		return err
	}
	span.Advance(r.step, end, "")
	return nil
}

// stagingFolder is the same for each run of a part, so one clears away what another left when it died.
// Where there is a data directory it is on that disk, since the system's temporary folder may be in memory.
func (r *run) stagingFolder() string {
	name := "muniment-pipeline-" + r.step.Job + "-" + strconv.Itoa(r.step.Part)
	if own := r.ledger.Folder(); own.Scheme == blob.SchemeFile {
		return own.Join(name).Path()
	}
	return filepath.Join(os.TempDir(), name)
}

// stage copies files to a folder, where a depositor cannot change them between one tool and the next.
func (r *run) stage(ctx context.Context, subjects []workspace.Subject, folder string) (files []toolrun.File, problems []fault.Item, err error) {
	staged, failures := make([]toolrun.File, len(subjects)), make([]string, len(subjects))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(batch.Workers(r.host.State))
	for i := range subjects {
		group.Go(func() (err error) {
			switch staged[i], err = r.fetch(ctx, &subjects[i], filepath.Join(folder, strconv.Itoa(i))); {
			case errors.Is(err, blob.ErrNotFound), errors.Is(err, blob.ErrPrecondition):
				failures[i] = changed
			case errors.Is(err, blob.ErrDenied), errors.Is(err, blob.ErrNotRegular):
				failures[i] = "not examined: " + err.Error()
			case err != nil:
				return fmt.Errorf("bringing %q to the tools: %w", subjects[i].Path, err)
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return nil, nil, err
	}
	for i, failure := range failures {
		if failure == "" {
			files = append(files, staged[i])
		} else {
			problems = append(problems, fault.Item{Path: subjects[i].Path, Message: failure})
		}
	}
	return files, problems, nil
}

func (r *run) fetch(ctx context.Context, s *workspace.Subject, local string) (file toolrun.File, err error) {
	file = toolrun.File{Path: s.Path, Size: s.Size, Modified: s.Modified}
	var part blob.Range
	if s.Size > maxStaged {
		part.Length = mediatype.HeadSize
	}
	body, info, err := r.files.Open(ctx, &s.Entry, part)
	if err != nil {
		return file, err
	}
	defer body.Close()
	if info.ETag != s.ETag {
		return file, blob.ErrPrecondition
	}
	if s.Size > maxStaged {
		file.Head, err = io.ReadAll(body)
		return file, err
	}
	copied, err := os.OpenFile(local, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return file, err
	}
	size, err := io.Copy(copied, io.LimitReader(body, s.Size+1))
	if err = errors.Join(err, copied.Close()); err == nil && size != s.Size {
		err = blob.ErrPrecondition
	}
	file.Local = local
	return file, err
}

const infectedWith = "infected with "

// findings names the files that a person should look at. The new virus log will replace the old,
// so it is given the old one's findings in the files that this scan did not get through.
func findings(result *toolrun.Result, subjects []workspace.Subject, unread []fault.Item) (items []fault.Item) {
	for _, item := range result.Infected {
		items = append(items, fault.Item{Path: item.Path, Message: infectedWith + item.Message})
	}
	for _, item := range result.NotScanned {
		items = append(items, fault.Item{Path: item.Path, Message: "not scanned for viruses: " + item.Message})
	}
	_, scanned := result.Reports[tooloutput.VirusLog]
	for i := range subjects {
		s := &subjects[i]
		in := func(list []fault.Item) bool {
			return slices.ContainsFunc(list, func(item fault.Item) bool { return item.Path == s.Path })
		}
		switch {
		case s.Infected == "" || in(result.Infected):
		case scanned && !in(result.NotScanned) && !in(unread):
			items = append(items, fault.Item{Path: s.Path, Message: "the earlier virus log had " + s.Infected + " here, and this scan found nothing"})
		default:
			items = append(items, fault.Item{Path: s.Path, Message: infectedWith + s.Infected + ", by the earlier virus log"})
			result.Reports[carried] = fmt.Appendf(result.Reports[carried], "%s: %s FOUND\n", tooloutput.QuotePath(s.Path), s.Infected)
		}
	}
	return items
}
