package client

import (
	"context"
	"net/http"
	"net/url"
	"strconv"

	"github.com/muniment-archive/muniment/shared/model"
)

// These calls manage the Archivematica Storage Service API, and need the admin scope.

func (c *Client) archivematicaURL(kind, id string) string {
	if id != "" {
		kind += "/" + url.PathEscape(id)
	}
	return c.preservation + "/archivematica/" + kind
}

// ArchivematicaKeys lists the users, with the API's URL.
func (c *Client) ArchivematicaKeys(ctx context.Context) (*model.ArchivematicaKeyList, error) {
	return get[model.ArchivematicaKeyList](ctx, c, c.archivematicaURL("keys", ""))
}

// CreateArchivematicaKey gives a user an API key. The reply is the only place that it is shown.
func (c *Client) CreateArchivematicaKey(ctx context.Context, wanted model.NewArchivematicaKey) (*model.ArchivematicaKey, error) {
	return call[model.ArchivematicaKey](ctx, c, http.MethodPost, c.archivematicaURL("keys", ""), wanted)
}

// DeleteArchivematicaKey ends a user's API key.
func (c *Client) DeleteArchivematicaKey(ctx context.Context, user string) error {
	return c.Call(ctx, Request{Method: http.MethodDelete, URL: c.archivematicaURL("keys", user)}, nil)
}

// ArchivematicaRequests lists the deletion and recovery requests with a status, or for "" all of them.
func (c *Client) ArchivematicaRequests(ctx context.Context, status string) ([]model.ArchivematicaRequest, error) {
	list, err := get[model.ArchivematicaRequestList](ctx, c, c.archivematicaURL("requests", "")+"?status="+url.QueryEscape(status))
	return model.Value(list).Requests, err
}

// DecideArchivematicaRequest approves or rejects another agent's request. An approval names the job that carries it out.
func (c *Client) DecideArchivematicaRequest(ctx context.Context, id int, decision model.ArchivematicaDecision) (*model.ArchivematicaRequest, error) {
	return call[model.ArchivematicaRequest](ctx, c, http.MethodPost, c.archivematicaURL("requests", strconv.Itoa(id))+"/decision", decision)
}

// ArchivematicaLocations lists the locations, disabled ones too.
func (c *Client) ArchivematicaLocations(ctx context.Context) ([]model.ArchivematicaLocation, error) {
	list, err := get[model.ArchivematicaLocationList](ctx, c, c.archivematicaURL("locations", ""))
	return model.Value(list).Locations, err
}

// ChangeArchivematicaLocation changes a location's quota, pipelines or replicators, or whether it is in use.
func (c *Client) ChangeArchivematicaLocation(ctx context.Context, id string, patch model.ArchivematicaLocationPatch) (*model.ArchivematicaLocation, error) {
	return call[model.ArchivematicaLocation](ctx, c, http.MethodPatch, c.archivematicaURL("locations", id), patch)
}

// ArchivematicaCallbacks lists the callbacks.
func (c *Client) ArchivematicaCallbacks(ctx context.Context) ([]model.ArchivematicaCallback, error) {
	list, err := get[model.ArchivematicaCallbackList](ctx, c, c.archivematicaURL("callbacks", ""))
	return model.Value(list).Callbacks, err
}

// CreateArchivematicaCallback adds a callback.
func (c *Client) CreateArchivematicaCallback(ctx context.Context, wanted model.ArchivematicaCallback) (*model.ArchivematicaCallback, error) {
	return call[model.ArchivematicaCallback](ctx, c, http.MethodPost, c.archivematicaURL("callbacks", ""), wanted)
}

// DeleteArchivematicaCallback removes a callback.
func (c *Client) DeleteArchivematicaCallback(ctx context.Context, id string) error {
	return c.Call(ctx, Request{Method: http.MethodDelete, URL: c.archivematicaURL("callbacks", id)}, nil)
}

// RegisterArchivematicaStore starts to make records for the packages in an existing store.
func (c *Client) RegisterArchivematicaStore(ctx context.Context, wanted model.ArchivematicaRegistration) (*model.ArchivematicaJob, error) {
	return call[model.ArchivematicaJob](ctx, c, http.MethodPost, c.archivematicaURL("registrations", ""), wanted)
}

// WaitForArchivematicaJob returns a job once it has ended, well or badly.
func (c *Client) WaitForArchivematicaJob(ctx context.Context, id int) (job *model.ArchivematicaJob, err error) {
	err = Poll(ctx, func() (done bool, err error) {
		job, err = get[model.ArchivematicaJob](ctx, c, c.archivematicaURL("jobs", strconv.Itoa(id)))
		return err == nil && job.Completed != nil, err
	})
	return job, err
}
