package model

// The statuses of a removal, besides StatusRunning and StatusCompleted.
const (
	// StatusPending waits for a decision.
	StatusPending  = "pending"
	StatusRejected = "rejected"
	// StatusFailed was approved but could not be finished. Approving it again goes on with it.
	StatusFailed = "failed"
)

// Removal is a request to destroy an Archival Group with all its versions, and what came of it.
type Removal struct {
	ID            string `json:"id"`
	Type          string `json:"type"`
	ArchivalGroup string `json:"archivalGroup"`
	Reason        string `json:"reason"`
	Status        string `json:"status"`
	Requested     *Time  `json:"requested"`
	RequestedBy   string `json:"requestedBy"`
	Decided       *Time  `json:"decided"`
	DecidedBy     string `json:"decidedBy,omitempty"`
	// Comment is the deciding agent's.
	Comment      string `json:"comment,omitempty"`
	DateFinished *Time  `json:"dateFinished"`
	// ReplicasNotReached were once in use, but not in the settings when the removal ran. Each may
	// hold the group until it is used again.
	ReplicasNotReached []string `json:"replicasNotReached,omitempty"`
	// Error says why a removal failed.
	Error string `json:"error,omitempty"`
}

// NewRemoval is the body of POST /removals.
type NewRemoval struct {
	ArchivalGroup string `json:"archivalGroup"`
	Reason        string `json:"reason"`
}

// Decision is the body that approves or rejects a removal.
type Decision struct {
	Comment string `json:"comment,omitempty"`
}

// RemovalList is the reply from GET /removals, newest first.
type RemovalList struct {
	Removals []Removal `json:"removals"`
}
