package model

// The outcomes of checking an object.
const (
	FixityIntact = "intact"
	// FixityRepaired means that damage was found, and all of it was mended.
	FixityRepaired = "repaired"
	FixityDamaged  = "damaged"
	// FixityUnchecked means that no damage remains in what was read, but something could not be read.
	FixityUnchecked = "unchecked"
)

// What can be wrong with a stored file.
const (
	FindingChanged    = "changed"
	FindingMissing    = "missing"
	FindingUnexpected = "unexpected"
	// FindingInvalid is a fault in an object's structure that no one file can mend.
	FindingInvalid = "invalid"
	// FindingUnreadable is an I/O or access error, and says nothing of the bytes.
	FindingUnreadable = "unreadable"
)

// FixityRequest asks for a check: POST /fixity/checks.
type FixityRequest struct {
	// Path is a repository path or id. A container takes in all that is below it, and "" is everything.
	Path   string `json:"path"`
	Repair bool   `json:"repair"`
}

// FixityCheck is a job that rereads objects: GET /fixity/checks/{id}.
type FixityCheck struct {
	ID     string `json:"id"`
	Path   string `json:"path"`
	Repair bool   `json:"repair"`
	// Status is completed once every object has an outcome, whatever those are. It is
	// completedWithErrors if the job could not get that far, and then Error says why.
	Status       string    `json:"status"`
	Error        string    `json:"error,omitempty"`
	Created      *Time     `json:"created"`
	CreatedBy    *string   `json:"createdBy"`
	DateFinished *Time     `json:"dateFinished"`
	Progress     *Progress `json:"progress,omitempty"`
	FixityCounts
	// Files and Bytes count what was read, in every copy.
	Files int   `json:"files"`
	Bytes int64 `json:"bytes"`
	// Problems is a page of the objects that were not intact, and Next the URL of the page after.
	Problems []FixityEvent `json:"problems"`
	Next     string        `json:"next,omitempty"`
}

// Finished reports whether the job has ended, well or badly.
func (c *FixityCheck) Finished() bool { return c.DateFinished != nil }

// FixityCounts counts objects by their outcome.
type FixityCounts struct {
	Intact    int `json:"intact"`
	Repaired  int `json:"repaired"`
	Damaged   int `json:"damaged"`
	Unchecked int `json:"unchecked"`
}

// Count adds an outcome.
func (c *FixityCounts) Count(outcome string) {
	switch outcome {
	case FixityIntact:
		c.Intact++
	case FixityRepaired:
		c.Repaired++
	case FixityDamaged:
		c.Damaged++
	case FixityUnchecked:
		c.Unchecked++
	}
}

// FixityEvent is one check of one object.
type FixityEvent struct {
	// Check is the job's id, and Resource the object's.
	Check    string `json:"check"`
	Resource string `json:"resource"`
	// Path "" is the storage root's own files.
	Path string `json:"path"`
	// Type is ArchivalGroup, Container or Tombstone.
	Type string `json:"type"`
	Time *Time  `json:"time"`
	// Agent is null for a scheduled check.
	Agent   *string `json:"agent"`
	Outcome string  `json:"outcome"`
	// Copies are the storage root and then each replica.
	Copies []FixityCopy `json:"copies"`
	Files  int          `json:"files"`
	Bytes  int64        `json:"bytes"`
	// FindingCount counts all the findings. A history lists the first 1,000 of each event, a check
	// lists them all, and a summary none.
	FindingCount int             `json:"findingCount"`
	Findings     []FixityFinding `json:"findings"`
}

// FixityCopy says how much of an object one storage root was checked for.
type FixityCopy struct {
	Location string `json:"location"`
	// Version is the last version checked there. It is null for a replica that has none yet.
	Version *string `json:"version"`
}

// FixityFinding is one thing wrong with one stored file.
type FixityFinding struct {
	Kind string `json:"kind"`
	// Location is the storage root or the replica.
	Location string `json:"location"`
	// File is below the OCFL object's root, such as v1/content/objects/a.tif.
	File string `json:"file"`
	// Paths are the first ten names that those bytes have in the Archival Group.
	Paths    []string `json:"paths,omitempty"`
	Detail   string   `json:"detail"`
	Repaired bool     `json:"repaired"`
	// Repair says what a repair did, or why it did nothing.
	Repair string `json:"repair,omitempty"`
	// SetAside is where the bytes that a repair took out are kept.
	SetAside string `json:"setAside,omitempty"`
}

// FixityHistory is a page of an object's checks, the latest first: GET /fixity/history/{path}.
// With format=premis it is a PREMIS 3 document.
type FixityHistory struct {
	Resource string `json:"resource"`
	// NextDue is when the schedule will check the object, if it has come to know of it.
	NextDue *Time         `json:"nextDue"`
	Events  []FixityEvent `json:"events"`
	Next    string        `json:"next,omitempty"`
}

// FixitySummary is the state of all that the caller reaches: GET /fixity.
type FixitySummary struct {
	IntervalDays float64 `json:"intervalDays"`
	// Objects counts groups, containers, tombstones and the storage root itself, and Groups the first alone.
	Objects int `json:"objects"`
	Groups  int `json:"groups"`
	// The counts are by each object's latest check.
	FixityCounts
	NeverChecked int `json:"neverChecked"`
	// Due counts the objects that wait for the schedule.
	Due         int   `json:"due"`
	OldestCheck *Time `json:"oldestCheck"`
	// Problems are the latest events of the first 100 objects that are damaged or unchecked.
	Problems []FixityEvent `json:"problems"`
	Replicas []Replica     `json:"replicas"`
}

// Replica says how far a replica lags. GET /replicas lists them.
type Replica struct {
	Location string `json:"location"`
	// InSync says that it lacks nothing. Whether what it has is intact is for fixity to say.
	InSync bool `json:"inSync"`
	// Pending counts the objects that wait to be copied or removed. With More, there may be others not yet counted.
	Pending int  `json:"pending"`
	More    bool `json:"more"`
	// LagSeconds is how long the oldest of them has waited.
	LagSeconds int64 `json:"lagSeconds"`
	// Failing counts those whose last try failed, and Failures lists the first 100.
	Failing  int              `json:"failing"`
	Failures []ReplicaFailure `json:"failures"`
}

// ReplicaFailure is an object that could not be copied.
type ReplicaFailure struct {
	Path     string `json:"path"`
	Error    string `json:"error"`
	Attempts int    `json:"attempts"`
	NextTry  *Time  `json:"nextTry"`
}
