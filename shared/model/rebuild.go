package model

// Rebuild reports on restoring the catalogue from the storage root.
type Rebuild struct {
	ID   string `json:"id"`
	Type string `json:"type"`
	// Status is one of a job's statuses.
	Status       string `json:"status"`
	Created      *Time  `json:"created"`
	CreatedBy    string `json:"createdBy"`
	DateFinished *Time  `json:"dateFinished"`
	// The counts are of what has been catalogued so far.
	Containers     int `json:"containers"`
	ArchivalGroups int `json:"archivalGroups"`
	Tombstones     int `json:"tombstones"`
	Versions       int `json:"versions"`
	// Errors names each object, by its path below the storage root, that could not be read as it should.
	Errors []FileProblem `json:"errors"`
}
