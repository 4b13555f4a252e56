package model

// ConnectionFile is the name of the file, in a data directory, that holds a running server's Connection.
const ConnectionFile = "connection.json"

// Connection is all that an administrator needs to use a server. No URL ends in a slash.
type Connection struct {
	Preservation string `json:"preservation"`
	Storage      string `json:"storage"`
	TokenURL     string `json:"tokenUrl"`
	ClientID     string `json:"clientId"`
	ClientSecret string `json:"clientSecret"`
	// S3 is zero for a client command's own server, which has no S3 endpoint.
	S3            S3Connection             `json:"s3,omitzero"`
	Archivematica *ArchivematicaConnection `json:"archivematica,omitempty"`
}

// S3Connection reaches the working bucket. Requests use path-style addresses.
type S3Connection struct {
	Endpoint        string `json:"endpoint"`
	Region          string `json:"region"`
	AccessKeyID     string `json:"accessKeyId"`
	SecretAccessKey string `json:"secretAccessKey"`
}

// ArchivematicaConnection reaches the Archivematica Storage Service API.
type ArchivematicaConnection struct {
	URL    string `json:"url"`
	User   string `json:"user"`
	APIKey string `json:"apiKey"`
}
