package host

import (
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
)

// Settings are the operator's choices. Each is the environment variable in its tag;
// a list is JSON, or separated by commas.
type Settings struct {
	// The base URLs of the APIs, without a slash at the end. On AWS they are known only
	// to routes: stages and tasks work with paths.
	PreservationURL  string `env:"MUNIMENT_PRESERVATION_URL"`
	StorageURL       string `env:"MUNIMENT_STORAGE_URL"`
	ArchivematicaURL string `env:"MUNIMENT_ARCHIVEMATICA_URL"`

	// Root is the OCFL storage root.
	Root blob.URI `env:"MUNIMENT_ROOT"`
	// Working is the bucket that depositors write to.
	Working blob.URI `env:"MUNIMENT_WORKING"`
	// State holds Muniment's own blobs, in a top folder for each kind.
	State blob.URI `env:"MUNIMENT_STATE"`
	// Allow lists where origins, destinations and spaces may lie, besides Working.
	Allow []blob.URI `env:"MUNIMENT_ALLOW"`
	// Private lists what else the host keeps for itself, and other names for the same
	// places. No job may name them, even inside an allowed folder.
	Private []blob.URI
	// Replicas are further storage roots.
	Replicas []blob.URI `env:"MUNIMENT_REPLICAS"`
	// AllowHosts lists the hosts, with or without a port, that URLs from users and from
	// other services may name.
	AllowHosts []string `env:"MUNIMENT_ALLOW_HOSTS"`

	// BatchSize is the most files that a stage handles before it saves its cursor. 0 leaves it to the clock.
	BatchSize int `env:"MUNIMENT_BATCH_SIZE"`
	// Parts is the most parts that a big job is split into, to run side by side. 0 means 1.
	Parts int `env:"MUNIMENT_PARTS"`
	// MaxStream is the largest reply that the host can carry; larger files are redirected to. 0 means any.
	MaxStream int64 `env:"MUNIMENT_MAX_STREAM"`
	// MaxExpansion is how many times its own size an archive may expand to. 0 means the default.
	MaxExpansion int64 `env:"MUNIMENT_MAX_EXPANSION"`

	// DepositExpiry is how long an inactive deposit's files are kept. 0 means the default.
	DepositExpiry time.Duration `env:"MUNIMENT_DEPOSIT_EXPIRY"`
	// IdentityURL is the identity service's base URL.
	IdentityURL string `env:"MUNIMENT_IDENTITY_URL"`
	// IdentityRepositoryURL is the base URL by which the identity service knows Archival Groups. "" means PreservationURL.
	IdentityRepositoryURL string `env:"MUNIMENT_IDENTITY_REPOSITORY_URL"`
	// ClamDatabase is ClamAV's signature file or folder, if not its default.
	ClamDatabase string `env:"MUNIMENT_CLAM_DATABASE"`

	// FixityInterval is how often each group is reread. 0 means the default.
	FixityInterval time.Duration `env:"MUNIMENT_FIXITY_INTERVAL"`
	// FixityRate is the most bytes a second that scheduled checks read. 0 means the default.
	FixityRate int64 `env:"MUNIMENT_FIXITY_RATE"`
	// Webhook is told of damage.
	Webhook string `env:"MUNIMENT_WEBHOOK"`

	// IIIF lists the containers whose groups are published.
	IIIF []string `env:"MUNIMENT_IIIF"`
	// IIIFCloudURL, if set, sends manifests to that IIIF Cloud Services customer instead of serving them.
	IIIFCloudURL   string `env:"MUNIMENT_IIIF_CLOUD_URL"`
	IIIFCloudSpace int    `env:"MUNIMENT_IIIF_CLOUD_SPACE"`
	// IIIFCloudAssetsURL is that customer in the service's asset API, through which withdrawn images are deleted.
	IIIFCloudAssetsURL string `env:"MUNIMENT_IIIF_CLOUD_ASSETS_URL"`

	// OIDCIssuer, if set, replaces the built-in issuer.
	OIDCIssuer string `env:"MUNIMENT_OIDC_ISSUER"`
	// OIDCAudience lists the audiences or client ids of which a token must name one.
	OIDCAudience []string `env:"MUNIMENT_OIDC_AUDIENCE"`
	// UIClientID is the OIDC client that the UI signs people in with.
	UIClientID string `env:"MUNIMENT_UI_CLIENT_ID"`
	// UIScopes are asked for at sign-in besides openid, profile and email, where an issuer demands that.
	UIScopes []string `env:"MUNIMENT_UI_SCOPES"`
}

// CheckReach refuses a location that a caller may not name as an origin, a destination
// or a space: one outside the working bucket and the allow-list, or one that overlaps
// what Muniment keeps for itself.
func (s *Settings) CheckReach(uri blob.URI) error {
	overlaps := func(own blob.URI) bool { return own.Contains(uri) || uri.Contains(own) }
	if overlaps(s.Root) || overlaps(s.State) || slices.ContainsFunc(s.Private, overlaps) || slices.ContainsFunc(s.Replicas, overlaps) {
		return fault.New(fault.Invalid, "%s overlaps Muniment's own storage, which no job may name", uri)
	}
	if s.Working.Contains(uri) || slices.ContainsFunc(s.Allow, func(root blob.URI) bool { return root.Contains(uri) }) {
		return nil
	}
	return fault.New(fault.Invalid, "%s is outside the places that this server may use; the operator can add its folder to the allow-list (--allow)", uri)
}

// CheckOutbound refuses a URL whose host the operator has not listed.
func (s *Settings) CheckOutbound(target *url.URL) error {
	listed := slices.ContainsFunc(s.AllowHosts, func(host string) bool {
		return strings.EqualFold(host, target.Host) || strings.EqualFold(host, target.Hostname())
	})
	if !listed || target.Scheme != "http" && target.Scheme != "https" {
		return fault.New(fault.Invalid, "%s is not on a host that this server may call; the operator can list it (--allow-host)", target.Redacted())
	}
	return nil
}
