package registry

import (
	"cmp"
	"context"
	"path"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/names"
)

// The access protocols. Only the repository's own space has ProtocolOCFL.
const (
	ProtocolFS   = "FS"
	ProtocolS3   = "S3"
	ProtocolOCFL = "OCFL"
)

// Space is a folder, a bucket or the repository.
type Space struct {
	Number   int    `json:"number"`
	UUID     string `json:"uuid"`
	Protocol string `json:"protocol"`
	// Path is absolute, or empty for a whole bucket.
	Path   string `json:"path"`
	Bucket string `json:"bucket,omitempty"`
	// Size is the most bytes that its packages may take, or 0.
	Size int64 `json:"size,omitempty"`
	Used int64 `json:"used,omitempty"`
	// These are only shown: a bucket is reached with the server's own endpoint and credentials.
	StagingPath string `json:"stagingPath,omitempty"`
	Endpoint    string `json:"endpoint,omitempty"`
	Region      string `json:"region,omitempty"`
	// Fedora is the login for files that SWORD deposits name.
	Fedora Login `json:"fedora,omitzero"`
}

// Login is a password, and the one host that it is sent to.
type Login struct {
	Host     string `json:"host"`
	User     string `json:"user"`
	Password string `json:"password"`
}

// folder is where the space is. The repository's is nowhere.
func (s *Space) folder() blob.URI {
	switch s.Protocol {
	case ProtocolS3:
		return blob.S3(s.Bucket, s.Path)
	case ProtocolFS:
		return blob.File(s.Path)
	}
	return blob.URI{}
}

// LoadSpace returns a space, or a fault.NotFound.
func LoadSpace(ctx context.Context, h *host.Host, id string) (*Space, error) {
	return find[Space](ctx, h, "space", id)
}

// Spaces lists the spaces, oldest first.
func Spaces(ctx context.Context, h *host.Host) ([]Space, error) {
	spaces, err := all[Space](ctx, h, "space")
	slices.SortFunc(spaces, func(a, b Space) int { return a.Number - b.Number })
	return spaces, err
}

// Space returns a space to change.
func (tx *Tx) Space(id string) *Space { return open[Space](tx, key("space", id)) }

// CreateSpace checks a space and saves it.
func CreateSpace(ctx context.Context, h *host.Host, space Space) (*Space, error) {
	if space.Protocol = strings.ToUpper(space.Protocol); space.Protocol != ProtocolFS && space.Protocol != ProtocolS3 {
		return nil, fault.New(fault.Invalid, "the access_protocol %.50q is not offered; use FS or S3", space.Protocol)
	}
	if space.Protocol == ProtocolFS && !strings.HasPrefix(space.Path, "/") {
		return nil, fault.New(fault.Invalid, "the path of an FS space must be absolute, not %.200q", space.Path)
	}
	clean, err := CleanPath(space.Path)
	if err != nil {
		return nil, err
	}
	if space.Size < 0 || strings.Contains(space.Bucket, "/") {
		return nil, fault.New(fault.Invalid, "a space's size cannot be negative, and its bucket cannot have a slash")
	}
	if space.UUID = uuid.NewString(); space.Path != "" {
		space.Path = "/" + clean
	}
	// A bucket named after the space cannot be in the allow-list yet. It must be before any location is made in it.
	if space.Protocol == ProtocolS3 && space.Bucket == "" {
		space.Bucket = space.UUID
	} else if err := h.CheckReach(space.folder()); err != nil {
		return nil, err
	}
	return &space, Change(ctx, h, func(tx *Tx) error {
		space.Number = tx.next("space")
		*tx.Space(space.UUID) = space
		return nil
	})
}

// rootSpace returns the space that is the whole of the filesystem or bucket that a folder is in,
// making it if need be. Only what the allow-list covers can be reached through it.
func (tx *Tx) rootSpace(folder blob.URI) *Space {
	id := fixedUUID(folder.Scheme + "://" + folder.Bucket)
	space := tx.Space(id)
	if space.UUID == "" {
		*space = Space{Number: tx.next("space"), UUID: id, Protocol: ProtocolFS, Path: "/", Bucket: folder.Bucket}
		if folder.Scheme == blob.SchemeS3 {
			space.Protocol = ProtocolS3
		}
	}
	return space
}

// fixedUUID is the same in every installation.
func fixedUUID(name string) string {
	return uuid.NewSHA1(uuid.NameSpaceURL, []byte("info:muniment/archivematica/"+name)).String()
}

// CleanPath drops a path's empty names and dots, and refuses one that climbs or cannot be kept.
// The result may be "".
func CleanPath(given string) (string, error) {
	if slices.Contains(strings.Split(given, "/"), "..") {
		return "", fault.New(fault.Invalid, `the path %.1000q has ".." in it; write it in full`, given)
	}
	clean := path.Clean("/" + given)[1:]
	return clean, names.CheckPath(cmp.Or(clean, "-"))
}
