package amjobs

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/archivematica/dashboard"
	"github.com/muniment-archive/muniment/shared/archivematica/holding"
	"github.com/muniment-archive/muniment/shared/archivematica/operations"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/archivematica/reingest"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/names"
)

// gather lists what a job is to copy. A job that only writes files does all its work here.
func (r *run) gather() (err error) {
	var o *holding.Holding
	switch r.job.Kind {
	case registry.StoreJob:
		o, err = r.origin()
	case registry.MoveJob:
		o, err = r.gatherMove()
	case registry.CopyJob:
		o, err = r.gatherCopies()
	case registry.ReingestJob:
		o, err = r.gatherReingest()
	case registry.MergeJob:
		o, err = r.gatherMerge()
	case registry.FinaliseJob:
		o, err = r.gatherDeposit()
	case registry.FetchJob:
		return r.fetch()
	case registry.RegisterJob:
		return r.register()
	case registry.DownloadJob:
		return r.prepareDownload()
	}
	if o == nil || err != nil {
		return err
	}
	return r.save(gathered, o)
}

// makesCopies reports whether the job goes through hash, plan and deliver.
func (r *run) makesCopies() bool {
	return !slices.Contains([]registry.Kind{registry.FixityJob, registry.DeleteJob, registry.FetchJob, registry.RegisterJob, registry.DownloadJob}, r.job.Kind)
}

func (r *run) origin() (*holding.Holding, error) {
	site, err := r.site(r.job.From.Location)
	if err != nil {
		return nil, err
	}
	o, err := holding.ListAt(r.ctx, r.host, site, r.job.From.Path)
	if err == nil && len(o.Files) == 0 {
		err = fault.New(fault.Invalid, "the folder %q has no files to store", r.job.From.Path)
	}
	return o, err
}

// gatherMove refuses a folder with files that were not stored: the move would remove them.
func (r *run) gatherMove() (*holding.Holding, error) {
	stored, err := holding.Open(r.ctx, r.host, r.pkg)
	if err != nil {
		return nil, err
	}
	return stored, r.requireNoStrays(stored)
}

func (r *run) requireNoStrays(stored *holding.Holding) error {
	if r.pkg.Group != "" {
		return nil
	}
	root, err := holding.Root(r.ctx, r.host, r.pkg.Place)
	if err != nil {
		return err
	}
	live, err := holding.List(r.ctx, r.host, root)
	if err != nil {
		return err
	}
	var strays []fault.Item
	for _, file := range live.Files {
		if _, ok := stored.File(file.Path); !ok {
			strays = append(strays, fault.Item{Path: file.Path, Message: "was not there when the package was stored"})
		}
	}
	if len(strays) > 0 {
		return fault.New(fault.Damaged, "%s has files that would be lost; take them out first:", root).With(strays...)
	}
	return nil
}

// gatherCopies gives each file its path in the destination, by rsync's rules.
func (r *run) gatherCopies() (*holding.Holding, error) {
	input, err := r.input()
	if err != nil {
		return nil, err
	}
	if r.postponed(0, len(input.Copies)*10) {
		return nil, nil
	}
	from, err := r.site(r.job.From.Location)
	if err != nil {
		return nil, err
	}
	to, err := r.site(r.job.To.Location)
	if err != nil {
		return nil, err
	}
	all, sources := &holding.Holding{}, map[string]blob.URI{}
	for _, c := range input.Copies {
		o, err := holding.ListAt(r.ctx, r.host, from, c.Source)
		if err != nil {
			return nil, err
		}
		root, err := r.destination(to, c, o)
		if err != nil {
			return nil, err
		}
		if !o.Single {
			for _, folder := range append(o.Folders, "") {
				all.Folders = append(all.Folders, names.Join(root, folder))
			}
		}
		for _, file := range o.Files {
			file.Path = names.Join(root, file.Path)
			if earlier, ok := sources[file.Path]; !ok {
				sources[file.Path], all.Files = file.URI, append(all.Files, file)
			} else if earlier != file.URI {
				return nil, fault.New(fault.Invalid, "both %s and %s would be copied to %q", earlier, file.URI, file.Path)
			}
		}
		if len(all.Files) > holding.MaxFiles {
			return nil, fault.New(fault.TooLarge, "the call copies more than the limit of %d files; split it", holding.MaxFiles)
		}
	}
	return all, nil
}

// destination returns where a source goes, having made sure that no package is there.
func (r *run) destination(to *registry.Site, c operations.Copy, o *holding.Holding) (root string, err error) {
	uri, err := to.URI(r.host, c.Destination)
	if err != nil {
		return "", err
	}
	into := !o.Single && !c.Contents || o.Single && c.Into
	if o.Single && !into {
		if into, err = holding.IsFolder(r.ctx, r.host, uri); err != nil {
			return "", err
		}
	}
	if root = c.Destination; into {
		root, uri = names.Join(root, o.Name), uri.Join(o.Name)
	}
	paths := []string{root}
	// A package can lie below the destination only if something does.
	if occupied, err := holding.Occupied(r.ctx, r.host, uri); err != nil {
		return "", err
	} else if occupied {
		for _, file := range o.Files {
			paths = append(paths, names.Join(root, file.Path))
		}
	}
	free := map[string]bool{}
	for _, path := range paths {
		if claim, err := registry.ClaimOn(r.ctx, r.host, to, path, free); err != nil {
			return "", err
		} else if claim != nil {
			return "", fault.New(fault.Invalid, "%q is part of the package %s, which a copy may not change", path, claim.Package)
		}
	}
	return root, nil
}

func (r *run) gatherReingest() (*holding.Holding, error) {
	if r.pkg.Single && r.postponed(r.pkg.Size, 0) {
		return nil, nil
	}
	stored, err := holding.Open(r.ctx, r.host, r.pkg)
	if err != nil {
		return nil, err
	}
	o, err := stored.Unpack(r.ctx, r.host, r.scratch("sent"), reingest.Sends(r.job.Option))
	if err != nil || r.job.Config == "" {
		return o, err
	}
	pipeline, err := dashboard.Open(r.ctx, r.host, r.job.Pipeline)
	if err != nil {
		return nil, err
	}
	config, err := pipeline.ProcessingConfiguration(r.ctx, r.job.Config)
	if err != nil {
		return nil, err
	}
	const name = "processingMCP.xml"
	file, err := holding.Put(r.ctx, r.host, r.scratch(name), bytes.NewReader(config))
	file.Path = name
	o.Files = append(slices.DeleteFunc(o.Files, func(f holding.File) bool { return f.Path == name }), file)
	return o, err
}

func (r *run) gatherMerge() (*holding.Holding, error) {
	returned, err := r.origin()
	if err != nil || r.postponed(r.pkg.Size+returned.Size(), r.pkg.Files+len(returned.Files)) {
		return nil, err
	}
	stored, err := holding.Open(r.ctx, r.host, r.pkg)
	if err != nil {
		return nil, err
	}
	if err := r.requireNoStrays(stored); err != nil {
		return nil, err
	}
	if err := r.digest(returned); err != nil {
		return nil, err
	}
	merged, err := reingest.Merge(r.ctx, r.host, stored, returned, r.scratch("merge"))
	if err != nil {
		return nil, err
	}
	return merged.Holding, r.change(func(_ *registry.Tx, j *registry.Job) error {
		if j.Repacked = merged.Repacked; len(merged.Kept) > 0 {
			j.Result = shorten(fmt.Sprintf("The pipeline's copies of these originals differ, and were not stored: %s", strings.Join(merged.Kept, ", ")))
		}
		return nil
	})
}

func (r *run) prepareDownload() error {
	if r.postponed(r.pkg.Size, r.pkg.Files) {
		return nil
	}
	o, err := holding.Open(r.ctx, r.host, r.pkg)
	if err != nil {
		return err
	}
	write := func(payload holding.Payload) error {
		_, err := holding.PutWritten(r.ctx, r.host, operations.DownloadURI(r.host, r.job), payload.Write)
		return err
	}
	if r.job.Option != "" {
		return o.Extract(r.ctx, r.host, []string{r.job.Option}, write)
	}
	payload, err := o.Whole(r.ctx, r.host)
	if err != nil {
		return err
	}
	return write(payload)
}
