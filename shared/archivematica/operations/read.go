package operations

import (
	"context"
	"fmt"
	"time"

	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
	"github.com/muniment-archive/muniment/shared/need"
)

// CheckFixity starts a check of a package, or returns the one that is under way.
func CheckFixity(ctx context.Context, h *host.Host, agent string, p *registry.Package) (*registry.Job, error) {
	j := registry.NewJob(registry.FixityJob, agent)
	j.Package = p.UUID
	return share(ctx, h, j, "fixity "+p.UUID, func(earlier *registry.Job) bool { return !earlier.Ended() })
}

// DownloadNeeds is the need for what PrepareDownload makes.
func DownloadNeeds(access need.Access) need.Set { return need.State(wiring.RepliesFolder, access) }

// downloadLife is how long a prepared download is used again. It is well inside the day for which such replies are kept.
const downloadLife = 12 * time.Hour

// PrepareDownload writes a package's tar, or one member of its archive, where a client can be
// redirected to it. It returns an earlier job that did the same, if that is recent.
func PrepareDownload(ctx context.Context, h *host.Host, agent string, p *registry.Package, member string) (*registry.Job, error) {
	j := registry.NewJob(registry.DownloadJob, agent)
	j.Package, j.Option = p.UUID, member
	return share(ctx, h, j, fmt.Sprintf("download %s %v %s", p.UUID, p.Place, member), func(earlier *registry.Job) bool {
		return earlier.Error == "" && time.Since(earlier.Created) < downloadLife
	})
}

// DownloadFolder holds what has been prepared of a package.
func DownloadFolder(h *host.Host, id string) blob.URI {
	return h.State.Join(wiring.RepliesFolder, "archivematica", id)
}

// DownloadURI returns where a job's download is.
func DownloadURI(h *host.Host, j *registry.Job) blob.URI {
	return DownloadFolder(h, j.Package).Join(j.Name)
}

// share starts a job unless the last one on its topic will serve.
func share(ctx context.Context, h *host.Host, j *registry.Job, topic string, serves func(*registry.Job) bool) (*registry.Job, error) {
	return start(ctx, h, j, nil, func(tx *registry.Tx) error {
		latest := tx.Latest(topic)
		if earlier := tx.Job(*latest); earlier.ID != 0 && serves(earlier) {
			j.ID = earlier.ID
			return nil
		}
		tx.Begin(j)
		*latest = j.ID
		return nil
	})
}
