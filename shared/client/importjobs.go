package client

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"net/http"

	"github.com/muniment-archive/muniment/shared/model"
)

// ExecuteOptions adjust the running of a deposit's import job.
type ExecuteOptions struct {
	// AllowInfected preserves files in which a virus scan found something. The choice is recorded.
	AllowInfected bool
}

// Diff returns the job that would make a deposit's Archival Group match it. It changes nothing.
func (c *Client) Diff(ctx context.Context, deposit string) (*model.ImportJob, error) {
	return get[model.ImportJob](ctx, c, c.DepositURL(deposit)+"/importjobs/diff")
}

// ExecuteDiff makes that job and starts it in one step. AwaitImport waits for its end.
func (c *Client) ExecuteDiff(ctx context.Context, deposit string, options ExecuteOptions) (*model.ImportJobResult, error) {
	return call[model.ImportJobResult](ctx, c, http.MethodPost, c.executeURL(deposit, options), map[string]string{"id": c.DepositURL(deposit) + "/importjobs/diff"})
}

func (c *Client) executeURL(deposit string, options ExecuteOptions) string {
	return withQuery(c.DepositURL(deposit)+"/importjobs", "allowInfected", flag(options.AllowInfected))
}

// Execute starts a job whose origins are in a deposit. One that is too big to send is
// uploaded to the workspace, and passed by reference.
func (c *Client) Execute(ctx context.Context, deposit string, job *model.ImportJob, options ExecuteOptions) (*model.ImportJobResult, error) {
	request := Request{Method: http.MethodPost, URL: c.executeURL(deposit, options), Body: job}
	if err := request.encode(c.compressFrom); err != nil {
		return nil, err
	}
	if request.size > c.inline && job.JobLocation == "" {
		location, err := c.uploadJob(ctx, deposit, job)
		if err != nil {
			return nil, fmt.Errorf("passing a large import job by reference: %w", err)
		}
		request = Request{Method: request.Method, URL: request.URL, Body: map[string]string{"jobLocation": location}}
	}
	result := new(model.ImportJobResult)
	if err := c.Call(ctx, request, result); err != nil {
		return nil, err
	}
	return result, nil
}

func (c *Client) uploadJob(ctx context.Context, deposit string, job *model.ImportJob) (location string, err error) {
	workspace, err := c.Deposit(ctx, deposit)
	if err != nil {
		return "", err
	}
	data, err := json.Marshal(job)
	if err != nil {
		return "", err
	}
	file := Bytes("import-job-"+rand.Text()+".json", data)
	return workspace.Files + file.Path, c.Upload(ctx, deposit, []UploadFile{file}, nil)
}

// Results lists the results of a deposit's import jobs, without their lists.
func (c *Client) Results(ctx context.Context, deposit string) ([]model.ImportJobResult, error) {
	results, err := get[[]model.ImportJobResult](ctx, c, withQuery(c.DepositURL(deposit)+"/importjobs/results", "view", "lightweight"))
	return model.Value(results), err
}

// Bytes returns a file to upload that is held in memory.
func Bytes(path string, content []byte) UploadFile {
	sum := sha256.Sum256(content)
	return UploadFile{
		Path: path, Size: int64(len(content)), Digest: hex.EncodeToString(sum[:]),
		Open: func() (Source, error) { return memory{bytes.NewReader(content)}, nil },
	}
}

type memory struct{ *bytes.Reader }

func (memory) Close() error { return nil }
