package workspace

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/cache"
	"github.com/muniment-archive/muniment/shared/mets"
	"github.com/muniment-archive/muniment/shared/record"
)

// One change to a deposit takes several requests, and each would decode the same large records.
// They are kept in memory by their ETags. Callers share what is kept, so none may change it.

// recall is blob.Load for a record in the state store, which it decodes only if it is new to this process.
func recall[T any](ctx context.Context, w *Workspace, name string) (value T, info blob.Info, err error) {
	body, info, err := w.Host.Blobs.Open(ctx, w.state(name), blob.Range{})
	if err != nil {
		return value, info, err
	}
	defer body.Close()
	value, err = cache.Get(ctx, w.Host.Cache, recordKey(info), func() (value T, weight int64, err error) {
		data := make([]byte, info.Size)
		if _, err = io.ReadFull(body, data); err == nil {
			value, err = record.Unmarshal[T](data)
		}
		if err != nil {
			return value, 0, fmt.Errorf("reading %s: %w", info.URI, err)
		}
		return value, recordWeight(info), nil
	})
	return value, info, err
}

// remember is blob.Save for a record that recall will be asked for.
func remember[T any](ctx context.Context, w *Workspace, name string, value T, options blob.PutOptions) (blob.Info, error) {
	info, err := blob.Save(ctx, w.Host.Blobs, w.state(name), value, options)
	if err == nil {
		_, err = cache.Get(ctx, w.Host.Cache, recordKey(info), func() (T, int64, error) { return value, recordWeight(info), nil })
	}
	return info, err
}

func recordKey(info blob.Info) string { return "workspace " + info.ETag + " " + info.URI.String() }

// recordWeight allows for a record being larger in memory than in JSON.
func recordWeight(info blob.Info) int64 { return 200 + 2*info.Size }

// parsedMETS is a METS file's content and SHA-256.
type parsedMETS struct {
	doc    *mets.Document
	digest string
}

// parseMETS reads a METS file, unless it is managed and this process has read it. What third-party
// METS means depends on the files that exist, so that is read each time.
func (w *Workspace) parseMETS(ctx context.Context, body io.Reader, info blob.Info, exists func(path string) bool) (parsedMETS, error) {
	var own parsedMETS
	parse := func() (err error) {
		digest := sha256.New()
		if own.doc, err = mets.ReadAgainst(io.TeeReader(body, digest), exists); err == nil {
			_, err = io.Copy(digest, body)
		}
		own.digest = hex.EncodeToString(digest.Sum(nil))
		return err
	}
	kept, err := cache.Get(ctx, w.Host.Cache, recordKey(info), func() (parsedMETS, int64, error) {
		if err := parse(); err != nil || !own.doc.Managed {
			return parsedMETS{}, 200, err
		}
		return own, 200 + info.Size/2, nil
	})
	if err != nil || kept.doc != nil {
		return kept, err
	}
	if own.doc == nil {
		err = parse()
	}
	return own, err
}
