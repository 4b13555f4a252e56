package workspace

import (
	"context"
	"errors"
	"strings"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// MeasureWorkflow computes the digests that a request had no time for.
const MeasureWorkflow = "digests"

// StageNeeds is what MeasureStage and MeasureFailed need.
var StageNeeds = need.Of(ReadNeeds, need.Table(table.Deposits, need.Write), need.Table(table.Jobs, need.Write))

// measureJob is there while a workspace is being measured, and after a failure until someone has been told.
type measureJob struct {
	Job     string `json:"job,omitempty"`
	Failure string `json:"failure,omitempty"`
}

func (w *Workspace) loadMeasureJob(ctx context.Context) (table.Row[measureJob], error) {
	return table.Load[measureJob](ctx, w.Host.Table, table.Key{Table: table.Deposits, Partition: Partition(w.ID), Sort: "measure"})
}

// require meets the wants and saves the cache, or else hands them to the workflow and returns a fault.Pending.
func (s *Survey) require(ctx context.Context, wants []want) error {
	if wants = s.index.unmet(wants); len(wants) == 0 {
		return s.Save(ctx)
	}
	row, err := s.loadMeasureJob(ctx)
	switch {
	case err != nil:
		return err
	case row.Value.Job != "":
		return errPending(wants)
	case row.Value.Failure != "":
		if err := s.Host.Table.Write(ctx, row.Delete()); err != nil && !errors.Is(err, table.ErrConflict) {
			return err
		}
		return fault.New(fault.Unprocessable, "the digests could not be computed: %s; asking again starts another attempt", row.Value.Failure)
	}
	if err := errors.Join(s.measureSome(ctx, wants), s.Save(ctx)); err != nil {
		return err
	}
	if wants = s.index.unmet(wants); len(wants) == 0 {
		return nil
	}
	row.Value.Job = s.ID + "-" + names.Mint()
	if _, err := blob.Save(ctx, s.Host.Blobs, s.wantsURI(row.Value.Job), wants, blob.PutOptions{}); err != nil {
		return err
	}
	if err := s.Host.Table.Write(ctx, row.Put(), workflow.Open(MeasureWorkflow, row.Value.Job)); err == nil {
		workflow.Start(ctx, s.Host, MeasureWorkflow, row.Value.Job)
	} else if !errors.Is(err, table.ErrConflict) {
		return err
	}
	return errPending(wants)
}

func errPending(wants []want) error {
	return fault.New(fault.Pending, "digests are being computed for %d files, such as %s; nothing has changed, so ask again shortly", len(wants), wants[0].Path)
}

func (w *Workspace) wantsURI(job string) blob.URI { return w.state(job + ".json") }

func workspaceOf(step *workflow.Step) *Workspace {
	id, _, _ := strings.Cut(step.Job, "-")
	return &Workspace{Host: step.Host, ID: id}
}

type measureCursor struct {
	Next   int    `json:"next"`
	Resume string `json:"resume,omitempty"`
}

// MeasureStage is the workflow's one stage.
func MeasureStage(ctx context.Context, step *workflow.Step) error {
	w := workspaceOf(step)
	at, err := workflow.DecodeCursor[measureCursor](step.Cursor)
	if err != nil {
		return err
	}
	wants, _, err := blob.Load[[]want](ctx, w.Host.Blobs, w.wantsURI(step.Job))
	if errors.Is(err, blob.ErrNotFound) {
		return w.endMeasuring(ctx, step.Job, "") // The job has ended already, or the deposit has gone.
	} else if err != nil {
		return err
	}
	x, err := w.loadIndex(ctx)
	if err != nil {
		return err
	}
	work := w.measuring(x, wants, 0)
	work.From, work.To, work.Resume, work.Until = at.Next, step.BatchEnd(at.Next, len(wants)), at.Resume, step.Until
	if at.Next, at.Resume, err = work.Run(ctx); err != nil {
		return err
	}
	if row, err := w.loadMeasureJob(ctx); err != nil {
		return err
	} else if row.Value.Job != step.Job {
		return w.endMeasuring(ctx, step.Job, "")
	}
	if err := w.saveIndex(ctx, x); err != nil {
		return err
	}
	if at.Next < len(wants) {
		step.Continue(workflow.EncodeCursor(at))
		return nil
	}
	return w.endMeasuring(ctx, step.Job, "")
}

// MeasureFailed is the workflow's catch stage. The next request that needs the digests is told the cause.
func MeasureFailed(ctx context.Context, step *workflow.Step) error {
	const maxCause = 4000
	cause := strings.ToValidUTF8(step.Cause[:min(len(step.Cause), maxCause)], "")
	return workspaceOf(step).endMeasuring(ctx, step.Job, cause)
}

func (w *Workspace) endMeasuring(ctx context.Context, job, failure string) error {
	if err := w.Host.Blobs.Delete(ctx, w.wantsURI(job)); err != nil {
		return err
	}
	return table.Transact(ctx, w.Host.Table, func() ([]table.Op, error) {
		row, err := w.loadMeasureJob(ctx)
		ops := []table.Op{workflow.Close(MeasureWorkflow, job)}
		switch {
		case row.Value.Job != job:
		case failure == "":
			ops = append(ops, row.Delete())
		default:
			row.Value = measureJob{Failure: failure}
			ops = append(ops, row.Put())
		}
		return ops, err
	})
}
