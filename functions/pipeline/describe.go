package pipeline

import (
	"context"
	"slices"
	"time"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/tooloutput"
	"github.com/muniment-archive/muniment/shared/workflow"
	"github.com/muniment-archive/muniment/shared/workspace"
)

// maxPause is the longest wait between looks at whether the digests have been computed.
const maxPause = time.Minute

func (r *run) writtenURI() blob.URI { return r.ledger.Folder().Join("written.json") }

func (r *run) saveWritten(ctx context.Context, paths []string) error {
	_, err := blob.Save(ctx, r.host.Blobs, r.writtenURI(), paths, blob.PutOptions{})
	return err
}

// describe puts in managed METS the reports, and the files that are still as the tools saw them.
func (r *run) describe(ctx context.Context) error {
	subjects, err := r.subjects(ctx)
	if err != nil {
		return err
	}
	written, _, err := blob.Load[[]string](ctx, r.host.Blobs, r.writtenURI())
	if err != nil {
		return err
	}
	survey, err := r.files.Fresh(ctx)
	if err != nil {
		return err
	}
	paths, problems := unchanged(survey, subjects, written)
	left, err := survey.Describe(ctx, paths, written)
	if fault.Is(err, fault.Pending) {
		waits, err := workflow.DecodeCursor[int](r.step.Cursor)
		r.step.Wait(min(time.Duration(waits)*time.Second, maxPause), workflow.EncodeCursor(waits+1))
		return err
	}
	if err != nil {
		return err
	}
	return r.ledger.AddErrors(ctx, "describe", append(problems, left...))
}

// unchanged returns the paths to describe, and names the files that came, went or changed during the job.
func unchanged(survey *workspace.Survey, subjects []workspace.Subject, written []string) (paths []string, problems []fault.Item) {
	examined := make(map[string]string, len(subjects))
	for i := range subjects {
		examined[subjects[i].Path] = subjects[i].ETag
	}
	for e := range survey.Files() {
		etag, known := examined[e.Path]
		switch {
		case !survey.Describable(e):
		case known && etag == e.ETag, tooloutput.IsReport(e.Path), slices.Contains(written, e.Path):
			paths = append(paths, e.Path)
			delete(examined, e.Path)
		case !known:
			problems = append(problems, fault.Item{Path: e.Path, Message: "it arrived while the pipeline ran, and was not examined; run the pipeline again"})
		}
	}
	for path := range examined {
		problems = append(problems, fault.Item{Path: path, Message: changed})
	}
	return paths, problems
}
