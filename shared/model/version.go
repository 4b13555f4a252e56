package model

import "encoding/json"

// MementoLayout is the form of a Memento timestamp, in UTC.
const MementoLayout = "20060102150405"

// Version identifies a version of an Archival Group. It is also read from a string such as "v2".
type Version struct {
	MementoTimestamp string `json:"mementoTimestamp"`
	MementoDateTime  *Time  `json:"mementoDateTime"`
	OCFLVersion      string `json:"ocflVersion"`
}

// UnmarshalJSON implements json.Unmarshaler.
func (v *Version) UnmarshalJSON(data []byte) error {
	if len(data) > 0 && data[0] == '"' {
		return json.Unmarshal(data, &v.OCFLVersion)
	}
	type fields Version
	return json.Unmarshal(data, (*fields)(v))
}

// History lists an Archival Group's versions, oldest first.
type History struct {
	ArchivalGroup string           `json:"archivalGroup"`
	Versions      []VersionSummary `json:"versions"`
}

// VersionSummary says who made a version, and how it differs from the one before.
type VersionSummary struct {
	Version   Version `json:"version"`
	CreatedBy string  `json:"createdBy"`
	// Files and Bytes measure the whole version.
	Files   int   `json:"files"`
	Bytes   int64 `json:"bytes"`
	Added   int   `json:"added"`
	Changed int   `json:"changed"`
	Removed int   `json:"removed"`
	Renamed int   `json:"renamed"`
}

// Changes lists what differs between two versions, by exact path in the group.
type Changes struct {
	ArchivalGroup string `json:"archivalGroup"`
	// From is null when To is compared with nothing.
	From *Version `json:"from"`
	To   Version  `json:"to"`
	// Changed files have other bytes or another content type; renamed files and folders, only another name.
	Added          []string `json:"added"`
	Changed        []string `json:"changed"`
	Removed        []string `json:"removed"`
	Renamed        []string `json:"renamed"`
	FoldersAdded   []string `json:"foldersAdded"`
	FoldersRemoved []string `json:"foldersRemoved"`
}
