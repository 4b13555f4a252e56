package model

// The statuses of a group's IIIF publication, besides StatusPending and StatusFailed.
const (
	// StatusUnlisted is in no container that the operator publishes.
	StatusUnlisted  = "unlisted"
	StatusPublished = "published"
	// StatusEmpty has no image that is both open and readable, and so no manifest.
	StatusEmpty = "empty"
)

// Publication says what of an Archival Group is published as IIIF.
type Publication struct {
	ID            string `json:"id"`
	Type          string `json:"type"`
	ArchivalGroup string `json:"archivalGroup"`
	// Status is unlisted, pending, published, empty or failed. While it is pending or failed,
	// the pages of an earlier build that are still open may be shown.
	Status string `json:"status"`
	// Version is the version that the pages are from, such as "v2".
	Version string `json:"version,omitempty"`
	// Manifest needs no token. It is absent while nothing is published.
	Manifest string `json:"manifest,omitempty"`
	// PageCount and LeftOutCount are of the whole group. Pages and LeftOut each hold what offset and limit select.
	PageCount    int             `json:"pageCount"`
	Pages        []PublishedPage `json:"pages"`
	LeftOutCount int             `json:"leftOutCount"`
	LeftOut      []LeftOutImage  `json:"leftOut"`
	// Error says why the last build failed, and NextAttempt when it is tried again.
	Error       string `json:"error,omitempty"`
	Attempts    int    `json:"attempts,omitempty"`
	NextAttempt *Time  `json:"nextAttempt,omitempty"`
}

// PublishedPage is one canvas.
type PublishedPage struct {
	// Path is the image's, in the group.
	Path  string `json:"path"`
	Label string `json:"label"`
	// The rest is absent where IIIF Cloud Services holds the images. Thumbnail and Image are
	// JPEGs, and Service is an Image API service. None needs a token.
	Width     int    `json:"width,omitempty"`
	Height    int    `json:"height,omitempty"`
	Thumbnail string `json:"thumbnail,omitempty"`
	Image     string `json:"image,omitempty"`
	Service   string `json:"service,omitempty"`
}

// LeftOutImage is an image that is not published.
type LeftOutImage struct {
	Path   string `json:"path"`
	Reason string `json:"reason"`
}
