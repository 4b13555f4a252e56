package registry

import (
	"context"
	"time"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/table"
)

// Request asks for a package to be deleted or recovered. Clients know it as an event.
type Request struct {
	ID int `json:"id"`
	// Kind is DeleteJob or RecoverJob.
	Kind        Kind   `json:"kind"`
	Package     string `json:"package"`
	PackageName string `json:"packageName"`
	Pipeline    string `json:"pipeline"`
	Reason      string `json:"reason"`
	// Requester holds the API key. UserID and UserEmail are the pipeline's word for who asked.
	Requester string    `json:"requester"`
	UserID    string    `json:"userId"`
	UserEmail string    `json:"userEmail"`
	Created   time.Time `json:"created"`
	// Prior is the package's status before the request.
	Prior string `json:"prior"`

	// Status is one of model's statuses for these requests.
	Status       string    `json:"status"`
	Reviewer     string    `json:"reviewer,omitempty"`
	ReviewReason string    `json:"reviewReason,omitempty"`
	Decided      time.Time `json:"decided,omitzero"`
	// Job carries out the approval. If it fails, the request is pending again, and Error says why.
	Job   int    `json:"job,omitempty"`
	Error string `json:"error,omitempty"`
}

func requestKey(id int) table.Key { return key("request", table.Number(id)) }

// Request returns a request to change.
func (tx *Tx) Request(id int) *Request { return open[Request](tx, requestKey(id)) }

// AddRequest numbers a request and saves it.
func (tx *Tx) AddRequest(request *Request) {
	request.ID = tx.next("request")
	*tx.Request(request.ID) = *request
}

// LoadRequest returns a request, or a fault.NotFound.
func LoadRequest(ctx context.Context, h *host.Host, id int) (*Request, error) {
	row, err := table.Load[Request](ctx, h.Table, requestKey(id))
	if err == nil && !row.Exists() {
		return nil, fault.New(fault.NotFound, "there is no deletion or recovery request %d", id)
	}
	return &row.Value, err
}

// Requests lists the requests, oldest first.
func Requests(ctx context.Context, h *host.Host) ([]Request, error) {
	return all[Request](ctx, h, "request")
}
