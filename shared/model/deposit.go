package model

// The templates of a new deposit.
const (
	// TemplateNone leaves the workspace empty.
	TemplateNone = "None"
	// TemplateRootLevel makes objects/, metadata/ and a managed mets.xml.
	TemplateRootLevel = "RootLevel"
	// TemplateBagIt makes the same inside data/.
	TemplateBagIt = "BagIt"
)

// The statuses of a deposit.
const (
	DepositNew       = "new"
	DepositExporting = "exporting"
	DepositPreserved = "preserved"
	// DepositError is an export that failed.
	DepositError = "error"
	// DepositArchived has expired: its record stays, and its files are gone.
	DepositArchived = "archived"
)

// Deposit is a working set of files on its way into or out of an Archival Group.
type Deposit struct {
	Resource
	Template            string  `json:"template"`
	ArchivalGroup       *string `json:"archivalGroup"`
	ArchivalGroupExists bool    `json:"archivalGroupExists"`
	ArchivalGroupName   *string `json:"archivalGroupName"`
	SubmissionText      *string `json:"submissionText"`
	// Replace starts afresh on an existing group: its METS is not copied, and the next
	// version holds only what is in the workspace or the deposit's manifest, and an earlier bag's tag files.
	Replace bool `json:"replace,omitempty"`
	// Files is the workspace: an s3:// URI that ends in a slash.
	Files            string  `json:"files"`
	Status           string  `json:"status"`
	Active           bool    `json:"active"`
	Preserved        *Time   `json:"preserved"`
	PreservedBy      *string `json:"preservedBy"`
	VersionPreserved *string `json:"versionPreserved"`
	Exported         *Time   `json:"exported"`
	ExportedBy       *string `json:"exportedBy"`
	VersionExported  *string `json:"versionExported"`
	Archived         *Time   `json:"archived"`
	// METSETag is the value for If-Match, quotes included. It is null in lists, and without a METS file.
	METSETag *string `json:"metsETag"`
	LockedBy *string `json:"lockedBy"`
	LockDate *Time   `json:"lockDate"`
	// PipelineJobs is empty in lists.
	PipelineJobs []ProcessPipelineResult `json:"pipelineJobs"`
	// Progress is that of the export, while it runs, and Errors say why it failed.
	Progress *Progress `json:"progress,omitempty"`
	Errors   []Error   `json:"errors,omitempty"`
}

// DepositRequest is the part of a Deposit that creating, exporting and patching read.
// A whole Deposit may be sent in its place.
type DepositRequest struct {
	Template          string `json:"template,omitempty"`
	ArchivalGroup     string `json:"archivalGroup,omitempty"`
	ArchivalGroupName string `json:"archivalGroupName,omitempty"`
	SubmissionText    string `json:"submissionText,omitempty"`
	Replace           bool   `json:"replace,omitempty"`
	// VersionExported is "vN" or a Memento timestamp. Without it the latest is exported.
	VersionExported string `json:"versionExported,omitempty"`
}

// SchemaAndValue asks for a deposit for what the identity service knows by an identifier.
type SchemaAndValue struct {
	Schema   string `json:"schema"`
	Value    string `json:"value"`
	Template string `json:"template,omitempty"`
}

// DepositList is one page of deposits. Pages count from 1.
type DepositList struct {
	Deposits []Deposit `json:"deposits"`
	Page     int       `json:"page"`
	PageSize int       `json:"pageSize"`
	Total    int       `json:"total"`
}

// VirusOverride records that someone chose to preserve infected files.
type VirusOverride struct {
	By   string `json:"by"`
	Date Time   `json:"date"`
	// Files names each, with what was found in it.
	Files []FileProblem `json:"files"`
}

// TypeProcessPipelineResult is the type of a pipeline job's result.
const TypeProcessPipelineResult = "ProcessPipelineResult"

// The statuses of a pipeline job, between StatusWaiting and its end.
const (
	StatusProcessing      = "processing"
	StatusMetadataCreated = "metadataCreated"
)

// ProcessPipelineResult reports on one run of the tools over a deposit.
type ProcessPipelineResult struct {
	Resource
	JobID             string  `json:"jobId"`
	ArchivalGroupName *string `json:"archivalGroupName"`
	RunUser           string  `json:"runUser"`
	Status            string  `json:"status"`
	DateBegun         *Time   `json:"dateBegun"`
	DateFinished      *Time   `json:"dateFinished"`
	// Errors is null when there are none.
	Errors []Error `json:"errors"`
	// Tools says which tools ran, and which could not.
	Tools []PipelineTool `json:"tools"`
}

// PipelineTool is what became of one tool in a pipeline job.
type PipelineTool struct {
	Name string `json:"name"`
	// Status is "ran", "missing" or "unusable".
	Status string `json:"status"`
	// Detail is the tool's version, or why it did not run.
	Detail string `json:"detail,omitempty"`
}
