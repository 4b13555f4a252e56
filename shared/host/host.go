// Package host is what handlers and stages are given: the ports, and the
// operator's settings. Lambda and the local process fill it differently, and
// nothing else differs between them.
package host

import (
	"context"
	"log/slog"
	"time"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/cache"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/table"
)

// Host holds the ports. On AWS a function can use only those that it declared a need for.
type Host struct {
	Settings
	Blobs blob.Store
	// Signer is nil where there is no S3 endpoint, as in a client command's own server.
	Signer     blob.Signer
	Table      table.Store
	Workflows  Workflows
	Containers engine.Containers
	Engine     engine.Engine
	Tokens     auth.Verifier
	// Secret returns one of the operator's secrets, or "" if it is not set.
	Secret func(ctx context.Context, name string) (string, error)
	// Alert tells the operator of something that needs a person, such as damage. On AWS
	// it raises an alarm. Subject is a short fixed phrase.
	Alert func(ctx context.Context, subject, detail string) error
	Cache *cache.Cache
	Log   *slog.Logger
}

// The operator's secrets. Locally each is the environment variable MUNIMENT_<NAME>, in
// upper case with underscores; on AWS it is in Secrets Manager.
const (
	SecretIdentityKey  = "identity-key"  // X-API-KEY for the identity service
	SecretCatalogueKey = "catalogue-key" // X-API-KEY for catalogue records
	SecretIIIFCloud    = "iiif-cloud"    // user:password for IIIF Cloud Services
	SecretWebhook      = "webhook-key"   // signs what is sent to Settings.Webhook
)

// Execution is the state of one run of a workflow.
type Execution int

// The states of an execution.
const (
	NotStarted Execution = iota
	Running
	// Ended covers success, failure, time-out and being stopped.
	Ended
)

// Workflows is the port to whatever runs workflows. Use it through the workflow package.
type Workflows interface {
	// Start runs a workflow's stages for a job. The execution is named after the job: starting
	// it again, running or ended, does nothing and is no error. Work that comes round
	// again needs a new job id.
	Start(ctx context.Context, workflow, job string) error

	// Recover runs only the catch stage, for a job whose execution ended without closing
	// it. Each attempt is its own execution, and repeating one does nothing.
	Recover(ctx context.Context, workflow, job string, attempt int, cause string) error

	// Status reports on a job's execution: attempt 0 is Start's, and the rest Recover's.
	Status(ctx context.Context, workflow, job string, attempt int) (Execution, error)
}

// Now returns the time as Muniment records it: in UTC, to the microsecond.
func Now() time.Time { return time.Now().UTC().Truncate(time.Microsecond) }
