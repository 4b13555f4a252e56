package overview

import (
	"context"
	"fmt"
	"net/http"
	"regexp"
	"time"

	"github.com/muniment-archive/muniment/shared/activity"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/imports"
	"github.com/muniment-archive/muniment/shared/job"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/render"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/table"
)

const (
	failureLife       = 30 * 24 * time.Hour
	failuresPartition = "failed-jobs"
	maxFailures       = 100
	keptErrors        = 3
)

// failure is a failed job, kept under its index in the stream.
type failure struct {
	Job        string       `json:"job"`
	Group      string       `json:"group"`
	Agent      string       `json:"agent"`
	Deposit    string       `json:"deposit,omitempty"`
	Ended      time.Time    `json:"ended"`
	ErrorCount int          `json:"errorCount"`
	Errors     []fault.Item `json:"errors"`
}

// lastFailure is kept for a group whose last job failed.
type lastFailure struct {
	Index int `json:"index"`
}

func failureKey(index int) table.Key {
	return table.Key{Table: table.Derived, Partition: failuresPartition, Sort: table.Number(index)}
}

var diffID = regexp.MustCompile(`/deposits/([a-z0-9]+)/importjobs/diff$`)

// noteJob forgets the group's last failure, which this job has followed, and keeps this one if it failed too.
func noteJob(ctx context.Context, h *host.Host, entry activity.Entry) (ops []table.Op, err error) {
	expires := entry.End.Add(failureLife)
	if expires.Before(host.Now()) {
		return nil, nil
	}
	last, err := table.Load[lastFailure](ctx, h.Table, table.Key{Table: table.Derived, Partition: "failed-job:" + entry.Group, Sort: "last"})
	if err != nil {
		return nil, err
	}
	record, err := imports.Load(ctx, h, entry.Job)
	if err != nil && !fault.Is(err, fault.NotFound) {
		return nil, err
	}
	if last.Exists() {
		ops = append(ops, table.Delete(failureKey(last.Value.Index), table.Always))
	}
	if err != nil || !record.Failed {
		if last.Exists() {
			ops = append(ops, table.Delete(last.Key, table.Always))
		}
		return ops, nil
	}
	problems, err := job.Open(h, record.ID).Errors(ctx)
	if err != nil {
		return nil, err
	}
	f := failure{Job: record.ID, Group: record.Group, Agent: record.Agent, Ended: entry.End, ErrorCount: len(problems)}
	for _, item := range problems[:min(len(problems), keptErrors)] {
		f.Errors = append(f.Errors, fault.Item{Path: item.Path, Message: fmt.Sprintf("%.1000s", item.Message)})
	}
	if match := diffID.FindStringSubmatch(record.OriginalID); match != nil {
		f.Deposit = match[1]
	}
	put, pointer := table.Put(failureKey(entry.Index), f, table.Always), table.Put(last.Key, lastFailure{entry.Index}, table.Always)
	put.Expires, pointer.Expires = expires, expires
	return append(ops, put, pointer), nil
}

var listFailedJobs = route.Route{
	API: route.Preservation, Name: "list-failed-jobs", Method: http.MethodGet, Path: "/failed-jobs", Scope: auth.Read, Needs: need.Table(table.Derived, need.Read),
	Doc: route.Doc{Summary: "List the import jobs that failed in the last 30 days, and that no later job on their group has followed", Reply: model.FailedJobList{}},
	Handle: func(c *route.Call) error {
		r, list := render.For(c), model.FailedJobList{Jobs: []model.FailedJob{}}
		for row, err := range table.Rows[failure](c.Context(), c.Host.Table, table.Query{Table: table.Derived, Partition: failuresPartition, Descending: true}) {
			if err != nil {
				return err
			}
			f := row.Value
			if time.Since(f.Ended) > failureLife {
				break
			}
			if !c.Principal.Reaches(f.Group) {
				continue
			}
			if list.More = len(list.Jobs) == maxFailures; list.More {
				break
			}
			failed := model.FailedJob{
				ID: r.ResultID(f.Job, f.Group), JobID: f.Job, ArchivalGroup: r.ID(f.Group), CreatedBy: r.Agent(f.Agent),
				DateFinished: model.At(f.Ended), ErrorCount: f.ErrorCount, Errors: r.Errors(f.Group, f.Errors),
			}
			if f.Deposit != "" {
				failed.Deposit = c.Base() + "/deposits/" + f.Deposit
			}
			list.Jobs = append(list.Jobs, failed)
		}
		return c.OK(list)
	},
}
