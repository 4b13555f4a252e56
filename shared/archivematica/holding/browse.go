package holding

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/batch"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/names"
)

// countingTime is how long files are counted for. Clients wait five seconds for the reply.
const countingTime = 2500 * time.Millisecond

// Entry is a file or folder in a folder that is browsed.
type Entry struct {
	Name   string
	Folder bool
	// Count is the number of files at any depth in a folder. Partial says that there may be more.
	Count   int
	Partial bool
	Size    int64
	// Modified and ETag are set for files in S3.
	Modified time.Time
	ETag     string
}

// Browse lists a folder in a location. One that is not there is empty.
func Browse(ctx context.Context, h *host.Host, site *registry.Site, path string) (entries []Entry, err error) {
	if site.InRepository() {
		entries, err = browseRepository(ctx, h, site, path)
	} else {
		entries, err = browseFolder(ctx, h, site, path)
	}
	slices.SortFunc(entries, func(a, b Entry) int { return strings.Compare(a.Name, b.Name) })
	return entries, err
}

func browseFolder(ctx context.Context, h *host.Host, site *registry.Site, path string) (entries []Entry, err error) {
	folder, err := site.URI(h, path)
	if err != nil {
		return nil, err
	}
	counting, stop := context.WithTimeout(ctx, countingTime)
	defer stop()
	for info, err := range h.Blobs.List(ctx, folder, blob.ListOptions{Shallow: true}) {
		if err != nil {
			return nil, err
		}
		entry := Entry{Name: names.Base(info.URI.Key), Folder: info.Kind == blob.KindFolder, Size: info.Size}
		if folder.Scheme == blob.SchemeS3 {
			entry.Modified, entry.ETag = info.Modified, info.ETag
		} else if strings.HasPrefix(entry.Name, ".") {
			continue
		}
		entries = append(entries, entry)
	}
	_, _, err = batch.Work{
		To: len(entries), Workers: batch.Workers(folder), Size: func(int) int64 { return 0 },
		Do: func(_ context.Context, i int, _ blob.Pause) (string, error) {
			entry := &entries[i]
			if entry.Partial = entry.Folder && counting.Err() != nil; !entry.Folder || entry.Partial {
				return "", nil
			}
			for info, err := range h.Blobs.List(counting, folder.Join(entry.Name), blob.ListOptions{}) {
				// A folder that cannot be read should not hide its neighbours.
				if entry.Partial = counting.Err() != nil || errors.Is(err, blob.ErrDenied); entry.Partial {
					break
				} else if err != nil {
					return "", err
				} else if info.Kind != blob.KindFolder {
					entry.Count++
				}
			}
			return "", nil
		},
	}.Run(ctx)
	return entries, err
}

// browseRepository shows the packages at the paths that their records give.
func browseRepository(ctx context.Context, h *host.Host, site *registry.Site, path string) ([]Entry, error) {
	var entries []Entry
	index := map[string]int{}
	add := func(below string, isFolder bool, files int, size int64) {
		name, _, deeper := strings.Cut(below, "/")
		if _, ok := index[name]; !ok {
			index[name], entries = len(entries), append(entries, Entry{Name: name, Folder: isFolder || deeper, Size: size})
		}
		entries[index[name]].Count += files
	}
	claim, err := registry.ClaimOn(ctx, h, site, path, nil)
	if err != nil {
		return nil, err
	}
	if claim == nil {
		for row, err := range registry.ClaimsBelow(ctx, h, site, path) {
			if err != nil {
				return nil, err
			}
			if place := row.Value.Place; place.Held() {
				below, _ := names.Rel(path, place.Path)
				add(below, !place.Single, place.Files, place.Size)
			}
		}
		return entries, nil
	}
	o, err := ListAt(ctx, h, site, path)
	if fault.Is(err, fault.NotFound) || err == nil && o.Single {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	for _, folder := range o.Folders {
		add(folder, true, 0, 0)
	}
	for _, file := range o.Files {
		add(file.Path, false, 1, file.Size)
	}
	return entries, nil
}
