package model

// SearchResults is the reply from /search. Pages count from 0.
type SearchResults struct {
	Text string `json:"text"`
	// FedoraSearch has what is preserved, whichever engine keeps it.
	FedoraSearch ResourceHits `json:"fedoraSearch"`
	// DepositSearch is null when no deposit matches.
	DepositSearch *DepositList `json:"depositSearch"`
	// Identifier is null unless the identity service has a record whose id is the text.
	Identifier *Identifier `json:"identifier"`
	// Warnings say what could not be searched.
	Warnings []string `json:"warnings,omitempty"`
}

// ResourceHits is one page of preserved resources.
type ResourceHits struct {
	// Total counts the matches on all pages, and Count those on this one.
	Total    int           `json:"total"`
	Count    int           `json:"count"`
	Results  []ResourceHit `json:"results"`
	Page     int           `json:"page"`
	PageSize int           `json:"pageSize"`
}

// ResourceHit is a container, an Archival Group, or a folder or file in a group's latest version.
type ResourceHit struct {
	ID   string `json:"id"`
	Type string `json:"type"`
	Name string `json:"name"`
	// PartOf is the id of the Archival Group that holds a folder or a file.
	PartOf string `json:"partOf,omitempty"`
	// FedoraID is "info:fedora/" and the path as it is in ID.
	FedoraID     string `json:"fedoraId"`
	Created      *Time  `json:"created"`
	LastModified *Time  `json:"lastModified"`
	// ContentSize is 0, and MimeType null, for all but a Binary.
	ContentSize int64   `json:"contentSize"`
	MimeType    *string `json:"mimeType"`
}

// Identifier is what the identity service knows of one thing.
type Identifier struct {
	ID              string  `json:"id"`
	EPID            *string `json:"ePid"`
	CatIRN          *string `json:"catIrn"`
	Created         *Time   `json:"created"`
	Updated         *Time   `json:"updated"`
	Description     *string `json:"desc"`
	Status          *string `json:"status"`
	Title           *string `json:"title"`
	CatalogueAPIURI *string `json:"catalogueApiUri"`
	ManifestURI     *string `json:"manifestUri"`
	RepositoryURI   *string `json:"repositoryUri"`
}
