package registry

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
)

// Pipeline is an Archivematica installation.
type Pipeline struct {
	Number      int    `json:"number"`
	UUID        string `json:"uuid"`
	Description string `json:"description,omitempty"`
	RemoteName  string `json:"remoteName,omitempty"`
	// User and Key are sent to the pipeline, so the key cannot be kept as a digest.
	User string `json:"user,omitempty"`
	Key  string `json:"key,omitempty"`
}

// LoadPipeline returns a pipeline, or a fault.NotFound.
func LoadPipeline(ctx context.Context, h *host.Host, id string) (*Pipeline, error) {
	return find[Pipeline](ctx, h, "pipeline", id)
}

// Pipelines lists the pipelines, oldest first.
func Pipelines(ctx context.Context, h *host.Host) ([]Pipeline, error) {
	pipelines, err := all[Pipeline](ctx, h, "pipeline")
	slices.SortFunc(pipelines, func(a, b Pipeline) int { return a.Number - b.Number })
	return pipelines, err
}

// usualSharedPath is where Archivematica's packages put its shared directory.
const usualSharedPath = "/var/archivematica/sharedDirectory"

// CreatePipeline saves a pipeline. With defaults, it also links it to a processing location at
// the shared path, which may be an s3:// URI, and to the default location for each other purpose.
func CreatePipeline(ctx context.Context, h *host.Host, pipeline Pipeline, defaults bool, sharedPath string) (_ *Pipeline, err error) {
	if pipeline.UUID, err = ParseUUID(cmp.Or(pipeline.UUID, uuid.NewString())); err != nil {
		return nil, err
	}
	var shared blob.URI
	if defaults {
		if shared, err = sharedFolder(ctx, h, sharedPath); err != nil {
			return nil, err
		}
	}
	return &pipeline, Change(ctx, h, func(tx *Tx) error {
		stored := open[Pipeline](tx, key("pipeline", pipeline.UUID))
		if stored.UUID != "" {
			return fault.New(fault.Invalid, "the pipeline %s already exists", pipeline.UUID)
		}
		pipeline.Number = tx.next("pipeline")
		if *stored = pipeline; defaults {
			return tx.linkDefaults(pipeline.UUID, shared)
		}
		return nil
	})
}

// UpdatePipeline changes a pipeline's address or credentials.
func UpdatePipeline(ctx context.Context, h *host.Host, id string, change func(*Pipeline)) (*Pipeline, error) {
	pipeline, err := LoadPipeline(ctx, h, id)
	if err != nil {
		return nil, err
	}
	id = pipeline.UUID
	err = Change(ctx, h, func(tx *Tx) error {
		pipeline = open[Pipeline](tx, key("pipeline", id))
		change(pipeline)
		return nil
	})
	return pipeline, err
}

// sharedFolder chooses a new pipeline's processing folder. A pipeline that has mounted a bucket
// names a path that the server cannot reach, and is given the default processing location in S3.
func sharedFolder(ctx context.Context, h *host.Host, sharedPath string) (blob.URI, error) {
	folder, err := ParseFolder(cmp.Or(sharedPath, usualSharedPath))
	if err != nil {
		return folder, err
	}
	refusal := h.CheckReach(folder)
	if refusal == nil && sharedPath != "" {
		return folder, nil
	}
	if id, err := DefaultLocation(ctx, h, Processing); err == nil {
		site, err := LoadSite(ctx, h, id)
		if err != nil {
			return folder, err
		}
		if sharedPath == "" || site.Space.Protocol == ProtocolS3 && folder.Scheme == blob.SchemeFile {
			return site.uri(""), nil
		}
	} else if !fault.Is(err, fault.NotFound) {
		return folder, err
	}
	if sharedPath == "" {
		return folder, nil // Each use of it is checked.
	}
	return folder, refusal
}

// ParseFolder reads an absolute path, or a file:// or s3:// URI.
func ParseFolder(text string) (blob.URI, error) {
	if !strings.HasPrefix(text, "/") {
		return blob.Parse(text)
	}
	clean, err := CleanPath(text)
	return blob.File("/" + clean), err
}
