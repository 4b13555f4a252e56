package fixity

import (
	"math"
	"net/url"

	"github.com/muniment-archive/muniment/shared/fixity"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/render"
	"github.com/muniment-archive/muniment/shared/route"
)

func checkID(c *route.Call, id string) string { return c.Base() + "/fixity/checks/" + id }

// renderCheck gives what the check's own record says.
func renderCheck(c *route.Call, check *fixity.Check) model.FixityCheck {
	reply := model.FixityCheck{
		ID: checkID(c, check.ID), Path: check.Path, Repair: check.Repair, Error: check.Error, Problems: []model.FixityEvent{},
		Created: model.At(check.Created), CreatedBy: render.For(c).Agent(check.Agent), DateFinished: model.At(check.Finished),
	}
	switch {
	case check.Error != "":
		reply.Status = model.StatusCompletedWithErrors
	case check.Ended():
		reply.Status = model.StatusCompleted
	case check.Begun.IsZero():
		reply.Status = model.StatusWaiting
	default:
		reply.Status = model.StatusRunning
	}
	return reply
}

// renderResult adds the counts, and the progress or a page of the problems.
func renderResult(c *route.Call, check *fixity.Check, after string) (model.FixityCheck, error) {
	reply := renderCheck(c, check)
	totals, err := check.Totals(c.Context(), c.Host)
	if err != nil {
		return reply, err
	}
	reply.FixityCounts, reply.Files, reply.Bytes = totals.FixityCounts, totals.Files, totals.Bytes
	if !check.Ended() {
		// The total is an estimate from each group's head.
		done, err := job.Open(c.Host, check.ID).Progress(c.Context())
		reply.Progress = &model.Progress{Files: done.Files, Bytes: done.Bytes, TotalFiles: max(done.Files, check.Total.Files), TotalBytes: max(done.Bytes, check.Total.Bytes)}
		return reply, err
	}
	page, err := check.Problems(c.Context(), c.Host, after)
	if err != nil {
		return reply, err
	}
	if page.Next != "" {
		reply.Next = reply.ID + "?after=" + url.QueryEscape(page.Next)
	}
	reply.Problems, err = renderEvents(c, page.Events, math.MaxInt)
	return reply, err
}

// renderEvents gives each event with at most so many of its findings.
func renderEvents(c *route.Call, events []fixity.Event, limit int) ([]model.FixityEvent, error) {
	r, list := render.For(c), make([]model.FixityEvent, len(events))
	for i := range events {
		e := &events[i]
		var findings []fixity.Finding
		if limit > 0 {
			var err error
			if findings, err = fixity.LoadFindings(c.Context(), c.Host, e); err != nil {
				return nil, err
			}
		}
		list[i] = model.FixityEvent{
			Check: checkID(c, e.Check), Resource: r.ID(e.Path), Path: e.Path, Type: string(e.Kind), Time: model.At(e.Time), Agent: r.Agent(e.Agent),
			Outcome: e.Outcome, Files: e.Files, Bytes: e.Bytes, FindingCount: e.Findings,
			Copies: render.Map(e.Copies, func(checked fixity.Checked) model.FixityCopy {
				return model.FixityCopy{Location: checked.Root.String(), Version: model.Text(ocfl.VersionName(checked.Version))}
			}),
			Findings: render.Map(findings[:min(limit, len(findings))], func(f fixity.Finding) model.FixityFinding {
				return model.FixityFinding{
					Kind: f.Kind, Location: f.Root.String(), File: f.File, Paths: f.Paths, Detail: f.Detail,
					Repaired: f.Repaired, Repair: f.Repair, SetAside: f.SetAside.String(),
				}
			}),
		}
	}
	return list, nil
}
