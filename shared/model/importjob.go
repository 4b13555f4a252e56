package model

// The statuses of a job.
const (
	StatusWaiting             = "waiting"
	StatusRunning             = "running"
	StatusCompleted           = "completed"
	StatusCompletedWithErrors = "completedWithErrors"
)

// ImportJob is a set of changes that make one version of an Archival Group.
type ImportJob struct {
	Resource
	OriginalID        *string `json:"originalId"`
	Deposit           string  `json:"deposit,omitempty"`
	ArchivalGroup     string  `json:"archivalGroup"`
	ArchivalGroupName *string `json:"archivalGroupName"`
	// IsUpdate must say whether the group exists.
	IsUpdate bool    `json:"isUpdate"`
	Source   *string `json:"source"`
	// SourceVersion, if given, must be the head when the job runs.
	SourceVersion      *Version    `json:"sourceVersion"`
	ContainersToAdd    []Container `json:"containersToAdd"`
	BinariesToAdd      []Binary    `json:"binariesToAdd"`
	ContainersToDelete []Container `json:"containersToDelete"`
	BinariesToDelete   []Binary    `json:"binariesToDelete"`
	BinariesToPatch    []Binary    `json:"binariesToPatch"`
	ContainersToRename []Container `json:"containersToRename"`
	BinariesToRename   []Binary    `json:"binariesToRename"`

	// JobLocation passes a job that is too big to POST: it is the s3:// or file:// URI of the
	// job's JSON, and then every other field is ignored.
	JobLocation string `json:"jobLocation,omitempty"`
}

// ImportJobResult reports on an ImportJob. Its lists are filled once the job has completed.
type ImportJobResult struct {
	Resource
	// ImportJob is where the job can be fetched as it was submitted.
	ImportJob           string  `json:"importJob"`
	OriginalImportJob   string  `json:"originalImportJob,omitempty"`
	OriginalImportJobID string  `json:"originalImportJobId,omitempty"`
	Deposit             string  `json:"deposit,omitempty"`
	ArchivalGroup       string  `json:"archivalGroup"`
	Status              string  `json:"status"`
	DateBegun           *Time   `json:"dateBegun"`
	DateFinished        *Time   `json:"dateFinished"`
	SourceVersion       *string `json:"sourceVersion"`
	// NewVersion is null unless the job made one.
	NewVersion *string `json:"newVersion"`
	// Message says so when a completed job changed nothing.
	Message  string    `json:"message,omitempty"`
	Progress *Progress `json:"progress,omitempty"`
	// Errors is null when there are none.
	Errors            []Error     `json:"errors"`
	ContainersAdded   []Container `json:"containersAdded"`
	BinariesAdded     []Binary    `json:"binariesAdded"`
	ContainersDeleted []Container `json:"containersDeleted"`
	BinariesDeleted   []Binary    `json:"binariesDeleted"`
	BinariesPatched   []Binary    `json:"binariesPatched"`
	ContainersRenamed []Container `json:"containersRenamed"`
	BinariesRenamed   []Binary    `json:"binariesRenamed"`

	// VirusOverride is set by the Preservation API on a job that was told to preserve infected files.
	VirusOverride *VirusOverride `json:"virusOverride,omitempty"`
}

// Finished reports whether the job has ended, well or badly.
func (r *ImportJobResult) Finished() bool {
	return r.Status == StatusCompleted || r.Status == StatusCompletedWithErrors
}

// Progress says how far a running job has got.
type Progress struct {
	Files      int   `json:"files"`
	TotalFiles int   `json:"totalFiles"`
	Bytes      int64 `json:"bytes"`
	TotalBytes int64 `json:"totalBytes"`
}

// Export copies a version of an Archival Group to a folder. It has ended when DateFinished
// is set, and has succeeded if Errors is then empty.
type Export struct {
	Resource
	ArchivalGroup string `json:"archivalGroup"`
	Destination   string `json:"destination"`
	// SourceVersion is "vN" or a Memento timestamp; null asks for the head.
	SourceVersion *string   `json:"sourceVersion"`
	DateBegun     *Time     `json:"dateBegun"`
	DateFinished  *Time     `json:"dateFinished"`
	Progress      *Progress `json:"progress,omitempty"`
	Files         []string  `json:"files"`
	Errors        []Error   `json:"errors"`
}
