// Package model holds the JSON that the Preservation and Storage APIs send and
// receive. With shared/client it is offered as an API, and stays compatible.
//
// A field that can be null is a pointer. Input field names match in any case.
package model

// The values of a resource's type.
const (
	TypeRepositoryRoot  = "RepositoryRoot"
	TypeContainer       = "Container"
	TypeArchivalGroup   = "ArchivalGroup"
	TypeBinary          = "Binary"
	TypeDeposit         = "Deposit"
	TypeImportJob       = "ImportJob"
	TypeImportJobResult = "ImportJobResult"
	TypeExport          = "Export"
)

// ResourceTypeHeader gives a resource's type in the reply to HEAD.
const ResourceTypeHeader = "X-Preservation-Resource-Type"

// Resource is what every resource has. The agents are URIs.
type Resource struct {
	ID             string  `json:"id"`
	Type           string  `json:"type"`
	Created        *Time   `json:"created"`
	CreatedBy      *string `json:"createdBy"`
	LastModified   *Time   `json:"lastModified"`
	LastModifiedBy *string `json:"lastModifiedBy"`
}

// Container is the repository's root, a container or an Archival Group, as Type says.
type Container struct {
	Resource
	Name string `json:"name,omitempty"`
	// Origin is an Archival Group's object in storage, or a folder's source in a job.
	Origin string `json:"origin,omitempty"`
	// PartOf is the id of the Archival Group that holds a folder.
	PartOf     string      `json:"partOf,omitempty"`
	Containers []Container `json:"containers"`
	Binaries   []Binary    `json:"binaries"`

	// Only an Archival Group has the rest, and only when it is the resource asked for.
	Version    *Version    `json:"version,omitempty"`
	Versions   []Version   `json:"versions,omitempty"`
	StorageMap *StorageMap `json:"storageMap,omitempty"`
}

// Binary is a file in an Archival Group, or one on its way there.
type Binary struct {
	Resource
	Name        string `json:"name,omitempty"`
	Origin      string `json:"origin,omitempty"`
	PartOf      string `json:"partOf,omitempty"`
	ContentType string `json:"contentType"`
	// Size may be left out of a job, or given as 0, and is then measured.
	Size int64 `json:"size"`
	// Digest is the SHA-256, in hex.
	Digest string `json:"digest"`
	// Content is where the Storage API serves the bytes.
	Content string `json:"content,omitempty"`
}

// AllBinaries returns the binaries in c and in every container that it includes.
func (c *Container) AllBinaries() []Binary {
	var all []Binary
	c.Walk(func(folder *Container) { all = append(all, folder.Binaries...) })
	return all
}

// Walk visits c, and then every container that it includes, parents first.
func (c *Container) Walk(visit func(*Container)) {
	visit(c)
	for i := range c.Containers {
		c.Containers[i].Walk(visit)
	}
}

// StorageMap shows where one version's files are in the OCFL object.
type StorageMap struct {
	Version     Version   `json:"version"`
	HeadVersion Version   `json:"headVersion"`
	AllVersions []Version `json:"allVersions"`
	// StorageType is "S3", with a bucket as Root, or "file", with a folder.
	StorageType string `json:"storageType"`
	Root        string `json:"root"`
	ObjectPath  string `json:"objectPath"`
	// Files is keyed by exact path in the group.
	Files map[string]StoredFile `json:"files"`
	// Hashes maps each digest to its path below ObjectPath.
	Hashes map[string]string `json:"hashes"`
	// ArchivalGroup is the OCFL object's id.
	ArchivalGroup string `json:"archivalGroup"`
}

// StoredFile is a file's digest, and its path below the object's.
type StoredFile struct {
	Hash     string `json:"hash"`
	FullPath string `json:"fullPath"`
}

// Text returns a pointer to s, or nil if s is empty.
func Text(s string) *string {
	if s == "" {
		return nil
	}
	return &s
}

// Value returns what p points to, or the zero value.
func Value[T any](p *T) (value T) {
	if p != nil {
		value = *p
	}
	return value
}
