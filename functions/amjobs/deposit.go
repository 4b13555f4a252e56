package amjobs

import (
	"crypto/sha512"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/archivematica/dashboard"
	"github.com/muniment-archive/muniment/shared/archivematica/holding"
	"github.com/muniment-archive/muniment/shared/archivematica/operations"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// fetchTimeout is the longest that one file may take.
const fetchTimeout = 6 * time.Hour

// fetchCursor says which file is next, and whether the stage has been freed from its deadline.
type fetchCursor struct {
	Next      int
	Unbounded bool
}

func (r *run) fetch() error {
	at, err := workflow.DecodeCursor[fetchCursor](r.step.Cursor)
	if err != nil {
		return err
	}
	input, err := r.input()
	if err != nil {
		return err
	}
	site, err := r.site(r.pkg.Location)
	if err != nil {
		return err
	}
	for first := at.Next; at.Next < len(input.Fetches); at.Next++ {
		if r.step.Spent(at.Next - first) {
			r.step.Continue(workflow.EncodeCursor(at))
			return nil
		}
		wanted := input.Fetches[at.Next]
		if long, err := r.fetchOne(site, wanted, at.Unbounded); err != nil {
			return fmt.Errorf("%s could not be fetched: %w", wanted.Path, err)
		} else if long {
			r.step.Unbounded(workflow.EncodeCursor(fetchCursor{at.Next, true}))
			return nil
		}
	}
	return nil
}

// fetchOne fetches a file, unless it is long and the run has a deadline.
func (r *run) fetchOne(site *registry.Site, wanted operations.Fetch, unbounded bool) (long bool, err error) {
	uri, err := site.URI(r.host, names.Join(r.pkg.Path, wanted.Path))
	if err != nil {
		return false, err
	}
	request, err := http.NewRequestWithContext(r.ctx, http.MethodGet, wanted.URL, nil)
	if err != nil {
		return false, fault.New(fault.Invalid, "its address is not a URL")
	}
	// Otherwise the transport would unpack a file that is served with Content-Encoding.
	request.Header.Set("Accept-Encoding", "identity")
	if login := site.Space.Fedora; strings.EqualFold(login.Host, request.URL.Host) || strings.EqualFold(login.Host, request.URL.Hostname()) {
		request.SetBasicAuth(login.User, login.Password)
	}
	reply, err := dashboard.Do(r.host, request, fetchTimeout)
	if err != nil {
		return false, err
	}
	defer reply.Body.Close()
	switch {
	case reply.StatusCode >= http.StatusInternalServerError:
		return false, fmt.Errorf("%s answered %s", request.URL.Host, reply.Status)
	case reply.StatusCode != http.StatusOK:
		return false, fault.New(fault.Upstream, "%s answered %s", request.URL.Host, reply.Status)
	case reply.ContentLength > operations.MaxDepositFile:
		return false, operations.ErrFileTooLarge
	case reply.ContentLength > shortBytes && !unbounded:
		return true, nil
	}
	digest := sha512.New()
	file, err := holding.Put(r.ctx, r.host, uri, operations.Checked(io.TeeReader(reply.Body, digest), wanted.MD5))
	if err != nil || strings.HasPrefix(wanted.Path, "submissionDocumentation/") {
		return false, err
	}
	return false, r.host.Table.Write(r.ctx, registry.Fetched{Source: r.job.Option, SHA256: file.SHA256, SHA512: hex.EncodeToString(digest.Sum(nil))}.Put())
}

func (r *run) gatherDeposit() (*holding.Holding, error) {
	if done, err := r.await(func() (_ bool, err error) {
		r.pkg, err = registry.LoadPackage(r.ctx, r.host, r.job.Package)
		return err == nil && r.pkg.Deposit.Fetching == 0, err
	}); !done {
		return nil, err
	}
	if failures := r.pkg.Deposit.Failures; len(failures) > 0 {
		return nil, fault.New(fault.Invalid, "the deposit lacks files of %s; send their METS again", strings.Join(slices.Sorted(maps.Keys(failures)), ", "))
	}
	if _, err := dashboard.Open(r.ctx, r.host, r.job.Pipeline); err != nil {
		return nil, err
	}
	root, err := holding.Root(r.ctx, r.host, r.pkg.Place)
	if err != nil {
		return nil, err
	}
	o, err := holding.List(r.ctx, r.host, root)
	if fault.Is(err, fault.NotFound) || err == nil && len(o.Files) == 0 {
		return nil, fault.New(fault.Invalid, "the deposit has no files")
	} else if err != nil {
		return nil, err
	}
	o.Name = operations.TransferName(r.pkg)
	return o, nil
}

// maxLooks bounds the wait for a pipeline to notice a transfer: about ten minutes.
const maxLooks = 70

// handOver puts a deposit's copy where the pipeline watches, approves it there, and then removes the deposit's own files.
func (r *run) handOver() (done bool, err error) {
	pipeline, err := dashboard.Open(r.ctx, r.host, r.job.Pipeline)
	if err != nil {
		return false, err
	}
	if err := r.reveal(); err != nil {
		return false, err
	}
	directory := r.job.Legs[0].Place.Name()
	if !r.job.Calling {
		looks, _ := strconv.Atoi(r.step.Cursor) // "" is 0
		switch waiting, err := pipeline.Awaits(r.ctx, directory); {
		case err != nil:
			return false, err
		case !waiting && looks == maxLooks:
			return false, fault.New(fault.Upstream, "the pipeline %s never listed %q among its unapproved transfers", pipeline, directory)
		case !waiting:
			r.step.Wait(time.Duration(looks/4)*time.Second, strconv.Itoa(looks+1))
			return false, nil
		}
	}
	if err := r.once(func() (string, error) { return "Approved as " + directory, pipeline.Approve(r.ctx, directory) }); err != nil {
		return false, err
	}
	// Only what was handed over is removed, in case an upload overlapped the finalising.
	sent, err := r.load(planned)
	if errors.Is(err, blob.ErrNotFound) {
		return true, nil // An earlier run removed the listing, after the files.
	} else if err != nil {
		return false, err
	}
	root, err := holding.Root(r.ctx, r.host, r.pkg.Place)
	if err != nil {
		return false, err
	}
	uris := []blob.URI{root}
	for _, folder := range sent.AllFolders() {
		uris = append(uris, root.Join(folder))
	}
	for _, file := range sent.Files {
		uris = append(uris, file.URI)
	}
	for _, uri := range slices.Backward(uris) {
		if err := r.host.Blobs.Delete(r.ctx, uri); err != nil {
			r.step.Log.WarnContext(r.ctx, "a finalised deposit's files could not be removed", "error", err.Error())
			break
		}
	}
	return true, nil
}

// reveal renames the copy into the watched folder, so that the pipeline never sees part of it.
func (r *run) reveal() error {
	place := r.job.Legs[0].Place
	if names.Within(watchedFolder, place.Path) {
		return nil
	}
	site, err := r.site(place.Location)
	if err != nil {
		return err
	}
	if r.job.To.Path == "" {
		path, err := r.freeWatchedPath(site)
		if err == nil {
			err = r.change(func(_ *registry.Tx, j *registry.Job) error {
				j.To.Path = path
				return nil
			})
		}
		if err != nil {
			return err
		}
	}
	from, err := site.URI(r.host, place.Path)
	if err != nil {
		return err
	}
	to, err := site.URI(r.host, r.job.To.Path)
	if err != nil {
		return err
	}
	if unmoved, err := holding.Occupied(r.ctx, r.host, from); err != nil {
		return err
	} else if unmoved {
		if err := r.host.Blobs.Move(r.ctx, to, from); err != nil {
			return err
		}
	}
	from.Key = names.Parent(from.Key)
	if err := r.host.Blobs.Delete(r.ctx, from); err != nil {
		return err
	}
	return r.change(func(_ *registry.Tx, j *registry.Job) error {
		j.Legs[0].Place.Path = j.To.Path
		return nil
	})
}
