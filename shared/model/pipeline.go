package model

// Finished reports whether the job has ended, well or badly.
func (r *ProcessPipelineResult) Finished() bool {
	return r.Status == StatusCompleted || r.Status == StatusCompletedWithErrors
}

// PipelineStatus ends a pipeline job by force.
type PipelineStatus struct {
	// ID is the job's, and DepositID its deposit's: each the last segment alone.
	ID        string `json:"id"`
	DepositID string `json:"depositId"`
	// Status must be StatusCompletedWithErrors.
	Status string `json:"status"`
	// Errors gives the reason.
	Errors string `json:"errors,omitempty"`
}
