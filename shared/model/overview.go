package model

// Caller says whose a token is, and what it allows: GET /caller.
type Caller struct {
	// ID is the agent's URI, and Name its last segment.
	ID     string   `json:"id"`
	Name   string   `json:"name"`
	Scopes []string `json:"scopes"`
	// Containers, if there are any, confine the caller to those repository paths.
	Containers []string `json:"containers"`
}

// Holdings measures the latest version of each Archival Group that the caller reaches: GET /holdings.
type Holdings struct {
	Groups int   `json:"groups"`
	Files  int   `json:"files"`
	Bytes  int64 `json:"bytes"`
	// Formats has the most bytes first, and Sizes the smallest files first.
	Formats []FormatHolding `json:"formats"`
	Sizes   []SizeHolding   `json:"sizes"`
	// UpToDate is false while there are changes that have not been counted.
	UpToDate bool `json:"upToDate"`
}

// OtherFormats stands for the content types that are too many to count apart.
const OtherFormats = "other"

// FormatHolding measures the files of one content type.
type FormatHolding struct {
	ContentType string `json:"contentType"`
	Files       int    `json:"files"`
	Bytes       int64  `json:"bytes"`
}

// SizeHolding measures the files of at least From bytes, and fewer than the next entry's.
type SizeHolding struct {
	From  int64 `json:"from"`
	Files int   `json:"files"`
	Bytes int64 `json:"bytes"`
}

// FailedJobList is the reply from GET /failed-jobs, newest first.
type FailedJobList struct {
	Jobs []FailedJob `json:"jobs"`
	// More says that there are older ones too.
	More bool `json:"more"`
}

// FailedJob is an import job that failed lately, and is still its Archival Group's last.
type FailedJob struct {
	// ID is the job's result on the Storage API, and JobID its name there and in its deposit.
	ID            string `json:"id"`
	JobID         string `json:"jobId"`
	ArchivalGroup string `json:"archivalGroup"`
	// Deposit is set for a job that was a deposit's diff.
	Deposit      string  `json:"deposit,omitempty"`
	CreatedBy    *string `json:"createdBy"`
	DateFinished *Time   `json:"dateFinished"`
	// ErrorCount counts the job's errors, and Errors has the start of the first three.
	ErrorCount int     `json:"errorCount"`
	Errors     []Error `json:"errors"`
}

// SignInLink signs a browser in to the UI, once: POST /sign-in-links.
type SignInLink struct {
	URL     string `json:"url"`
	Agent   string `json:"agent"`
	Expires Time   `json:"expires"`
}
