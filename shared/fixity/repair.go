package fixity

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/batch"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/copies"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

func (f *Finding) step() Step {
	if f.Remedy == nil {
		return 0
	}
	return f.Remedy.Step
}

func (d *draft) mendable() bool {
	return slices.ContainsFunc(d.Findings, func(f Finding) bool { return f.Remedy != nil })
}

func (d *draft) refuse(why string) {
	for i := range d.Findings {
		if f := &d.Findings[i]; f.Remedy != nil {
			f.Remedy, f.Repair = nil, why
		}
	}
}

// mend goes on with the remedies of a draft, whose findings are in the order of their steps, and then records it.
func (a *Audit) mend(ctx context.Context, t *Task, d *draft) (*Event, bool, error) {
	if !t.Mending {
		t.Mending, t.From, t.To, t.Resume = true, 0, 0, ""
	}
	first := t.From
	for t.From < len(d.Findings) {
		if a.Step.Spent(t.From - first) {
			return nil, false, a.saveDraft(ctx, d)
		}
		// A container has no lock to hold, and must not be brought back if it has been purged meanwhile.
		row, err := catalogue.New(a.Host).Load(ctx, t.Path)
		if err != nil {
			return nil, false, err
		}
		if n := &row.Value; t.Path != "" && (n.Kind != d.Event.Kind || !n.Created.Time.Equal(d.Event.Created) || copies.Busy(n)) {
			return nil, true, a.drop(ctx, t.Path)
		}
		step, end, workers := d.Findings[t.From].step(), t.From, 1
		for end < len(d.Findings) && d.Findings[end].step() == step {
			end++
		}
		if step == StepContent {
			workers = batch.Workers(copies.Roots(a.Host)...)
		}
		next, resume, err := batch.Work{
			From: t.From, To: a.Step.BatchEnd(t.From, end), Until: a.Step.Until, Resume: t.Resume, Workers: workers,
			Size: func(i int) int64 { return model.Value(d.Findings[i].Remedy).Size },
			Do: func(ctx context.Context, i int, pause blob.Pause) (string, error) {
				return a.apply(ctx, t.Path, &d.Findings[i], pause)
			},
		}.Run(ctx)
		if err != nil {
			return nil, false, err
		}
		if t.From, t.Resume = next, resume; resume != "" {
			return nil, false, a.saveDraft(ctx, d)
		}
	}
	return a.record(ctx, d, true)
}

// apply carries out one remedy. A failure is that finding's, and the others are still tried.
func (a *Audit) apply(ctx context.Context, path string, f *Finding, pause blob.Pause) (resume string, err error) {
	if f.Remedy == nil || f.Repaired {
		return "", nil
	}
	m := &mending{Finding: f, blobs: a.Host.Blobs, uri: f.Remedy.In.Join(f.name())}
	m.aside = Folder(a.Host, path).Join("aside", a.Check.ID, ocfl.Digest([]byte(m.uri.String()))[:16], asideName(f.name()))
	if resume, err = m.run(ctx, pause); err != nil && ctx.Err() == nil {
		resume, err = m.run(ctx, pause) // Every remedy can be repeated, which also finds out what came of a lost reply.
	}
	switch {
	case ctx.Err() != nil || resume != "":
		return resume, ctx.Err()
	case err != nil:
		f.Repair = "not repaired: " + err.Error()
	case f.Remedy.Step == StepRemove:
		f.Repaired, f.Repair = true, "taken out of the object"
	default:
		f.Repaired, f.Repair = true, "restored from a copy with the right digest"
	}
	return "", nil
}

// asideName is a name that any store can hold.
func asideName(file string) string {
	name := []byte(names.Base(file))
	for i, c := range name {
		if c != '.' && (c < '0' || c > '9') && (c|0x20 < 'a' || c|0x20 > 'z') {
			name[i] = '_'
		}
	}
	return "was-" + string(name[max(0, len(name)-100):])
}

type mending struct {
	*Finding
	blobs      blob.Store
	uri, aside blob.URI
}

// A paused remedy's token says which of its two copies it belongs to.
const (
	asideToken   = "aside:"
	restoreToken = "restore:"
)

func (m *mending) run(ctx context.Context, pause blob.Pause) (resume string, err error) {
	r := m.Remedy
	var data []byte
	if r.Step > StepContent {
		if data, err = m.goodBytes(ctx); err != nil {
			return "", err
		}
	}
	token, restoring := strings.CutPrefix(pause.Resume, restoreToken)
	if !restoring {
		pause.Resume, token = strings.TrimPrefix(pause.Resume, asideToken), ""
		if resume, err = m.setAside(ctx, pause); err != nil || resume != "" {
			return prefixed(asideToken, resume), err
		}
	}
	switch r.Step {
	case StepRemove:
		return "", m.remove(ctx)
	case StepContent:
		pause.Resume = token
		resume, err = copies.Transfer{To: m.uri, Sources: r.Sources, Algorithm: r.Algorithm, Digest: r.Digest}.Run(ctx, m.blobs, pause)
		return prefixed(restoreToken, resume), err
	}
	return "", m.replace(ctx, data)
}

func prefixed(prefix, token string) string {
	if token == "" {
		return ""
	}
	return prefix + token
}

// setAside keeps whatever bytes are in the file's place. A link has none, and is simply removed.
func (m *mending) setAside(ctx context.Context, pause blob.Pause) (resume string, err error) {
	if m.Kind == model.FindingMissing {
		return "", nil
	}
	if _, err := m.blobs.Stat(ctx, m.aside); !errors.Is(err, blob.ErrNotFound) {
		if err == nil {
			m.SetAside = m.aside
		}
		return "", err
	}
	switch _, err := m.blobs.Stat(ctx, m.uri); {
	case errors.Is(err, blob.ErrNotFound):
		return "", nil
	case errors.Is(err, blob.ErrNotRegular):
		return "", m.blobs.Delete(ctx, m.uri)
	case err != nil:
		return "", err
	}
	if resume, err = (copies.Transfer{To: m.aside, Sources: []blob.URI{m.uri}}).Run(ctx, m.blobs, pause); err != nil {
		return "", fmt.Errorf("the bytes that are there could not be set aside: %w", err)
	}
	if resume == "" {
		m.SetAside = m.aside
	}
	return resume, nil
}

// remove deletes the file, and the folders that this leaves empty.
func (m *mending) remove(ctx context.Context) error {
	for path := m.name(); path != ""; path = names.Parent(path) {
		if err := m.blobs.Delete(ctx, m.Remedy.In.Join(path)); err != nil {
			return err
		}
	}
	return nil
}

// goodBytes returns what a small file should hold.
func (m *mending) goodBytes(ctx context.Context) ([]byte, error) {
	if m.Remedy.Text != "" {
		return []byte(m.Remedy.Text), nil
	}
	for _, source := range m.Remedy.Sources {
		data, _, err := blob.ReadAll(ctx, m.blobs, source)
		if copies.Unreadable(err) {
			return nil, err
		}
		digest := copies.NewHash(m.Remedy.Algorithm)
		if digest.Write(data); hex.EncodeToString(digest.Sum(nil)) == m.Remedy.Digest {
			return data, nil
		}
	}
	return nil, copies.ErrNoGoodCopy
}

// replace writes a small file only if it is still the one that was found wrong, so that an
// inventory is never put back over a later one.
func (m *mending) replace(ctx context.Context, data []byte) error {
	etag := m.Remedy.ETag
	_, err := m.blobs.Put(ctx, m.uri, bytes.NewReader(data), blob.PutOptions{IfAbsent: etag == "", IfMatch: etag, SHA256: ocfl.Digest(data)})
	if !errors.Is(err, blob.ErrPrecondition) {
		return err
	}
	if now, _, err := blob.ReadAll(ctx, m.blobs, m.uri); err == nil && bytes.Equal(now, data) {
		return nil
	}
	return errors.New("it has changed since it was checked; check it again")
}
