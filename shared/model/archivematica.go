package model

// These types are the Preservation API's, below /archivematica: what the Archivematica
// Storage Service offers only in its web pages.

// ArchivematicaKey is a user of the Archivematica API.
type ArchivematicaKey struct {
	User string `json:"user"`
	// Reviewer lets the user decide other people's deletion requests.
	Reviewer  bool   `json:"reviewer"`
	Created   *Time  `json:"created"`
	CreatedBy string `json:"createdBy"`
	// APIKey is shown once, by the call that makes it.
	APIKey string `json:"apiKey,omitempty"`
}

// ArchivematicaKeyList is the reply from GET /archivematica/keys.
type ArchivematicaKeyList struct {
	// URL is the Archivematica API's, without /api.
	URL  string             `json:"url"`
	Keys []ArchivematicaKey `json:"keys"`
}

// NewArchivematicaKey is the body of POST /archivematica/keys.
type NewArchivematicaKey struct {
	User     string `json:"user"`
	Reviewer bool   `json:"reviewer,omitempty"`
	// APIKey keeps a key that clients already hold. Without it, one is made.
	APIKey string `json:"apiKey,omitempty"`
	// Replace ends the user's present key, if there is one.
	Replace bool `json:"replace,omitempty"`
}

// The statuses of an ArchivematicaRequest.
const (
	ArchivematicaPending = "pending"
	// ArchivematicaRunning means approved, and being carried out.
	ArchivematicaRunning = "running"
	// ArchivematicaApproved means approved, and done.
	ArchivematicaApproved = "approved"
	ArchivematicaRejected = "rejected"
)

// ArchivematicaRequest asks for a package to be deleted or recovered.
type ArchivematicaRequest struct {
	ID int `json:"id"`
	// Kind is "delete" or "recover".
	Kind        string `json:"kind"`
	Status      string `json:"status"`
	Package     string `json:"package"`
	PackageName string `json:"packageName"`
	Pipeline    string `json:"pipeline"`
	Reason      string `json:"reason"`
	// RequestedBy holds the API key. UserID and UserEmail are the pipeline's word for who asked.
	RequestedBy string `json:"requestedBy"`
	UserID      string `json:"userId"`
	UserEmail   string `json:"userEmail"`
	Created     *Time  `json:"created"`

	DecidedBy      string `json:"decidedBy,omitempty"`
	DecisionReason string `json:"decisionReason,omitempty"`
	Decided        *Time  `json:"decided"`
	// Job carries out the approval. If it fails, the request is pending again, and Error says why.
	Job   int    `json:"job,omitempty"`
	Error string `json:"error,omitempty"`
}

// ArchivematicaRequestList is the reply from GET /archivematica/requests.
type ArchivematicaRequestList struct {
	Requests []ArchivematicaRequest `json:"requests"`
}

// ArchivematicaDecision is the body of POST /archivematica/requests/{id}/decision.
type ArchivematicaDecision struct {
	// Decision is "approve" or "reject".
	Decision string `json:"decision"`
	Reason   string `json:"reason"`
}

// ArchivematicaJob is work on packages that goes on after a reply.
type ArchivematicaJob struct {
	ID        int    `json:"id"`
	Kind      string `json:"kind"`
	Created   *Time  `json:"created"`
	Completed *Time  `json:"completed"`
	Result    string `json:"result,omitempty"`
	Error     string `json:"error,omitempty"`
	// Location is the one whose packages are being registered, and Errors those that could not be.
	Location string        `json:"location,omitempty"`
	Errors   []FileProblem `json:"errors,omitempty"`
}

// ArchivematicaRegistration is the body of POST /archivematica/registrations.
type ArchivematicaRegistration struct {
	// Store is a location's UUID, or a folder: an absolute path, or a file:// or s3:// URI.
	Store string `json:"store"`
	// Purpose is that of the location made for a folder: AS, DS or BL. The default is AS.
	Purpose string `json:"purpose,omitempty"`
	// Pipeline is the UUID of the packages' origin. It may be left out if there is only one.
	Pipeline string `json:"pipeline,omitempty"`
	// Pointers is the folder in which the former Storage Service kept its pointer files.
	Pointers string `json:"pointers,omitempty"`
}

// ArchivematicaLocation is a location, with what the Archivematica API does not show.
type ArchivematicaLocation struct {
	UUID        string   `json:"uuid"`
	Purpose     string   `json:"purpose"`
	Protocol    string   `json:"protocol"`
	Bucket      string   `json:"bucket,omitempty"`
	Path        string   `json:"path"`
	Description string   `json:"description"`
	Enabled     bool     `json:"enabled"`
	Default     bool     `json:"default"`
	Quota       int64    `json:"quota"`
	Used        int64    `json:"used"`
	Pipelines   []string `json:"pipelines"`
	Replicators []string `json:"replicators"`
}

// ArchivematicaLocationList is the reply from GET /archivematica/locations.
type ArchivematicaLocationList struct {
	Locations []ArchivematicaLocation `json:"locations"`
}

// ArchivematicaLocationPatch is the body of PATCH /archivematica/locations/{id}. What is absent stays as it is.
type ArchivematicaLocationPatch struct {
	Enabled *bool `json:"enabled,omitempty"`
	// Default makes the location the default for its purpose.
	Default bool `json:"default,omitempty"`
	// Quota is in bytes, and 0 is none.
	Quota       *int64    `json:"quota,omitempty"`
	Pipelines   *[]string `json:"pipelines,omitempty"`
	Replicators *[]string `json:"replicators,omitempty"`
}

// ArchivematicaCallback is a call that is made when something has happened.
type ArchivematicaCallback struct {
	ID string `json:"id,omitempty"`
	// Event is post_store_aip, post_store_aic, post_store_dip, post_store or post_decision.
	Event string `json:"event"`
	// Method is POST unless it is given.
	Method string `json:"method,omitempty"`
	// URL and Body may hold <package_uuid> and <package_name>, or for post_store <source_id>.
	URL  string `json:"url"`
	Body string `json:"body,omitempty"`
	// Headers' values are never shown again.
	Headers map[string]string `json:"headers,omitempty"`
	// ExpectedStatus is the one that means success. Without it, any from 200 to 299 does.
	ExpectedStatus int `json:"expectedStatus,omitempty"`
}

// ArchivematicaCallbackList is the reply from GET /archivematica/callbacks.
type ArchivematicaCallbackList struct {
	Callbacks []ArchivematicaCallback `json:"callbacks"`
}
