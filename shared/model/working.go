package model

// The types of what is in a workspace, and of its metadata.
const (
	TypeWorkingDirectory   = "WorkingDirectory"
	TypeWorkingFile        = "WorkingFile"
	TypeDigestMetadata     = "DigestMetadata"
	TypeFileFormatMetadata = "FileFormatMetadata"
	TypeVirusScanMetadata  = "VirusScanMetadata"
	TypeExifMetadata       = "ExifMetadata"
	TypeToolOutput         = "ToolOutput"
)

// WorkingItem is what a workspace's files and folders have in common.
type WorkingItem struct {
	Type string `json:"type"`
	// LocalPath is exact, and relative to the workspace: in a bag it includes "data/".
	LocalPath string `json:"localPath"`
	Name      string `json:"name"`
	Modified  *Time  `json:"modified"`
	// METSExtensions is null unless the METS lists the item.
	METSExtensions *METSExtensions `json:"metsExtensions"`
	Metadata       []Metadata      `json:"metadata"`
	// These are set on the item itself. The effective ones include what it inherits.
	AccessRestrictions          []string `json:"accessRestrictions"`
	RightsStatement             *string  `json:"rightsStatement"`
	EffectiveAccessRestrictions []string `json:"effectiveAccessRestrictions"`
	EffectiveRightsStatement    *string  `json:"effectiveRightsStatement"`
}

// WorkingDirectory is a folder in a workspace, with all that is below it.
type WorkingDirectory struct {
	WorkingItem
	Files       []WorkingFile      `json:"files"`
	Directories []WorkingDirectory `json:"directories"`
	// Warnings, on the root, name the reports and other files that could not be used.
	Warnings []FileProblem `json:"warnings,omitempty"`
}

// AllFiles returns the files in d and in every folder below it.
func (d *WorkingDirectory) AllFiles() []WorkingFile {
	all := append([]WorkingFile{}, d.Files...)
	for i := range d.Directories {
		all = append(all, d.Directories[i].AllFiles()...)
	}
	return all
}

// WorkingFile is a file in a workspace.
type WorkingFile struct {
	WorkingItem
	ContentType string `json:"contentType"`
	// Digest is the SHA-256, or null until something has supplied it.
	Digest *string `json:"digest"`
	// Size is null only for a file in a METS that does not give it.
	Size *int64 `json:"size"`
}

// METSExtensions ties a file or folder to the METS. DivID and PhysDivID are the same.
type METSExtensions struct {
	Href      *string `json:"href"`
	DivID     *string `json:"divId"`
	PhysDivID *string `json:"physDivId"`
	AdmID     *string `json:"admId"`
}

// Metadata is what one source says of a file. Type says which of the fields apply.
type Metadata struct {
	Type      string `json:"type"`
	Source    string `json:"source"`
	Timestamp *Time  `json:"timestamp"`

	// DigestMetadata has a digest, and FileFormatMetadata as many of these as its tool gave.
	Digest          string `json:"digest,omitempty"`
	Size            *int64 `json:"size,omitempty"`
	PronomKey       string `json:"pronomKey,omitempty"`
	FormatName      string `json:"formatName,omitempty"`
	ContentType     string `json:"contentType,omitempty"`
	OriginalName    string `json:"originalName,omitempty"`
	StorageLocation string `json:"storageLocation,omitempty"`

	// VirusScanMetadata has a verdict: "clean", "infected" or "notScanned". A file that was
	// not scanned has a reason, and no HasVirus.
	Verdict         string `json:"verdict,omitempty"`
	HasVirus        *bool  `json:"hasVirus,omitempty"`
	VirusFound      string `json:"virusFound,omitempty"`
	VirusDefinition string `json:"virusDefinition,omitempty"`
	Reason          string `json:"reason,omitempty"`

	// Tags belong to ExifMetadata.
	Tags []ExifTag `json:"tags,omitempty"`

	// Content belongs to ToolOutput, with ContentType. It is the depositor's text: never show it as a page.
	Content string `json:"content,omitempty"`
}

// ExifTag is one item of embedded metadata.
type ExifTag struct {
	TagName  string `json:"tagName"`
	TagValue string `json:"tagValue"`
}

// Where a file or folder is.
const (
	WhereBoth    = "Both"
	WhereDeposit = "Deposit"
	WhereMETS    = "Mets"
	// WhereExtra is in the workspace and needs no METS entry: the METS itself, or a bag's tag file.
	WhereExtra = "Extra"
)

// CombinedDirectory sets a workspace beside its METS. Paths are the workspace's.
type CombinedDirectory struct {
	LocalPath   string `json:"localPath"`
	Whereabouts string `json:"whereabouts"`
	// These are null where the folder is not, and have no members of their own.
	DirectoryInDeposit *WorkingDirectory   `json:"directoryInDeposit"`
	DirectoryInMETS    *WorkingDirectory   `json:"directoryInMets"`
	Files              []CombinedFile      `json:"files"`
	Directories        []CombinedDirectory `json:"directories"`

	// Only the root has the rest.
	METS     *METSSummary  `json:"mets,omitempty"`
	IsBag    bool          `json:"isBag,omitempty"`
	Warnings []FileProblem `json:"warnings,omitempty"`
}

// CombinedFile is a file as the workspace has it and as the METS has it.
type CombinedFile struct {
	LocalPath     string       `json:"localPath"`
	Whereabouts   string       `json:"whereabouts"`
	FileInDeposit *WorkingFile `json:"fileInDeposit"`
	FileInMETS    *WorkingFile `json:"fileInMets"`
	// Mismatches say where the sources disagree.
	Mismatches []string `json:"mismatches"`
}

// METSSummary identifies a deposit's METS file.
type METSSummary struct {
	LocalPath string `json:"localPath"`
	ETag      string `json:"eTag"`
	Managed   bool   `json:"managed"`
	Title     string `json:"title"`
}
