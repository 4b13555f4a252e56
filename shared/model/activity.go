package model

// DiscoveryContext is the JSON-LD context of the activity streams.
const DiscoveryContext = "http://iiif.io/api/discovery/1/context.json"

// The types of activity.
const (
	ActivityCreate = "Create"
	ActivityUpdate = "Update"
	ActivityDelete = "Delete"
)

// Reference points at another resource.
type Reference struct {
	ID   string `json:"id"`
	Type string `json:"type"`
}

// OrderedCollection is the entry to an activity stream.
type OrderedCollection struct {
	Context    string    `json:"@context"`
	ID         string    `json:"id"`
	Type       string    `json:"type"`
	TotalItems int       `json:"totalItems"`
	First      Reference `json:"first"`
	Last       Reference `json:"last"`
}

// OrderedCollectionPage is up to a hundred activities, oldest first.
type OrderedCollectionPage struct {
	Context      string     `json:"@context"`
	ID           string     `json:"id"`
	Type         string     `json:"type"`
	StartIndex   int        `json:"startIndex"`
	PartOf       Reference  `json:"partOf"`
	Prev         *Reference `json:"prev,omitempty"`
	Next         *Reference `json:"next,omitempty"`
	OrderedItems []Activity `json:"orderedItems"`
}

// Activity is one change.
type Activity struct {
	Type      string         `json:"type"`
	Object    ActivityObject `json:"object"`
	StartTime *Time          `json:"startTime,omitempty"`
	EndTime   Time           `json:"endTime"`
}

// ActivityObject is what an activity changed.
type ActivityObject struct {
	ID      string      `json:"id"`
	Type    string      `json:"type"`
	SeeAlso []Reference `json:"seeAlso"`
}
