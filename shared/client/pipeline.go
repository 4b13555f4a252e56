package client

import (
	"context"
	"errors"
	"net/http"
	"net/url"

	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// RunPipeline starts the tools on a deposit's files, and returns the job's id. Until the job has
// ended, the deposit can be neither edited nor imported.
func (c *Client) RunPipeline(ctx context.Context, deposit string) (job string, err error) {
	reply, err := c.Do(ctx, Request{Method: http.MethodPost, URL: c.DepositURL(deposit) + "/pipeline"})
	if err != nil {
		return "", err
	}
	if job = reply.Header.Get("Location"); job == "" {
		err = errors.New("the pipeline has started, but the server did not say which job it is; list the deposit's pipeline jobs")
	}
	return job, errors.Join(err, reply.Body.Close())
}

// PipelineJobs returns a deposit's pipeline jobs, oldest first.
func (c *Client) PipelineJobs(ctx context.Context, deposit string) ([]model.ProcessPipelineResult, error) {
	jobs, err := get[[]model.ProcessPipelineResult](ctx, c, c.DepositURL(deposit)+"/pipelinerunjobs")
	return model.Value(jobs), err
}

// PipelineJob returns one pipeline job. It takes the job's id whole, or its last segment.
func (c *Client) PipelineJob(ctx context.Context, deposit, job string) (*model.ProcessPipelineResult, error) {
	return get[model.ProcessPipelineResult](ctx, c, c.DepositURL(deposit)+"/pipelinerunjobs/"+url.PathEscape(names.Base(job)))
}

// AwaitPipeline waits until a pipeline job has ended. If it ended with errors, which include
// infected and unscanned files, it also returns a *JobError.
func (c *Client) AwaitPipeline(ctx context.Context, deposit, job string) (result *model.ProcessPipelineResult, err error) {
	err = Poll(ctx, func() (bool, error) {
		result, err = c.PipelineJob(ctx, deposit, job)
		return err == nil && result.Finished(), err
	})
	if err == nil && result.Status != model.StatusCompleted {
		err = &JobError{ID: result.ID, Errors: result.Errors}
	}
	return result, err
}

// StopPipeline ends a pipeline job by force, and frees its deposit. The reason may be "".
func (c *Client) StopPipeline(ctx context.Context, deposit, job, reason string) error {
	status := model.PipelineStatus{ID: names.Base(job), DepositID: names.Base(deposit), Status: model.StatusCompletedWithErrors, Errors: reason}
	_, err := call[model.ProcessPipelineResult](ctx, c, http.MethodPost, c.preservation+"/deposits/pipeline-status", status)
	return err
}
