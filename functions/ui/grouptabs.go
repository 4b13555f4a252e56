package ui

import (
	"cmp"
	"io"
	"net/http"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/functions/ui/tree"
	"github.com/muniment-archive/muniment/functions/ui/web"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/text"
)

const (
	imagesPage = 24
	// maxExcerpt is how much of a METS or a text file is shown.
	maxExcerpt = 100_000
)

func imagesTab(r *request, v *groupView) (any, error) {
	return web.Paged(r.Request.URL.Query(), v.Root.Select(isImage), imagesPage), nil
}

// change is a line in a list of what differs. Kind is added, changed, removed or renamed.
type change struct {
	Kind, Path, URL string
	IsDir           bool
	Size            int64
}

// changeList is a page of changes, with how many files there are of each kind.
type changeList struct {
	web.List[change]
	Counts map[string]int
}

func (r *request) listChanges(changes []change) changeList {
	counts := map[string]int{}
	for _, c := range changes {
		if !c.IsDir {
			counts[c.Kind]++
		}
	}
	// What is lost comes first, where it cannot be missed.
	rank := map[string]int{"removed": 0, "changed": 1, "renamed": 2, "added": 3}
	slices.SortFunc(changes, func(a, b change) int { return cmp.Or(rank[a.Kind]-rank[b.Kind], tree.Compare(a.Path, b.Path)) })
	return changeList{web.Paged(r.Request.URL.Query(), changes, listPage), counts}
}

func versionsTab(r *request, v *groupView) (any, error) {
	history, err := r.api.History(r.ctx, v.Path)
	if err != nil {
		return nil, err
	}
	d, err := r.api.Changes(r.ctx, v.Path, r.Query("from"), cmp.Or(r.Query("to"), v.Version))
	if err != nil {
		return nil, err
	}
	from, to := model.Value(d.From).OCFLVersion, d.To.OCFLVersion
	var changes []change
	add := func(kind, version string, isDir bool, paths []string) {
		for _, path := range paths {
			changes = append(changes, change{Kind: kind, Path: path, IsDir: isDir, URL: r.At("repository", names.Join(v.Path, path), "version", version)})
		}
	}
	add("added", to, false, d.Added)
	add("added", to, true, d.FoldersAdded)
	add("changed", to, false, d.Changed)
	add("renamed", to, false, d.Renamed)
	add("removed", from, false, d.Removed)
	add("removed", from, true, d.FoldersRemoved)
	slices.Reverse(history.Versions)
	return struct {
		Versions []model.VersionSummary
		From, To string
		Changes  changeList
	}{history.Versions, from, to, r.listChanges(changes)}, nil
}

func fixityTab(r *request, v *groupView) (any, error) {
	tab := struct {
		model.FixityHistory
		Older string
	}{}
	err := r.call(http.MethodGet, "/fixity/history/"+names.Encode(v.Path)+r.continued("limit=20"), nil, &tab.FixityHistory)
	if trimFindings(tab.Events); tab.Next != "" {
		tab.Older = r.At("repository", v.Path, "tab", "fixity", "next", nextQuery(tab.Next))
	}
	return tab, err
}

// excerpt is the start of a file, to be shown as text.
type excerpt struct {
	Text string
	Cut  bool
}

func readExcerpt(body io.ReadCloser) (*excerpt, error) {
	defer body.Close()
	decoded, _ := text.NewReader(body)
	data, err := io.ReadAll(io.LimitReader(decoded, maxExcerpt+1))
	return &excerpt{strings.ToValidUTF8(string(data[:min(len(data), maxExcerpt)]), "\uFFFD"), len(data) > maxExcerpt}, err
}

func metsTab(r *request, v *groupView) (any, error) {
	response, err := r.api.Do(r.ctx, client.Request{Method: http.MethodGet, URL: r.metsURL(v.Path, v.Version)})
	if client.Status(err) == http.StatusNotFound {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	return readExcerpt(response.Body)
}

func iiifTab(r *request, v *groupView) (any, error) {
	if v.Publication == nil {
		return nil, fault.New(fault.NotFound, "this group is not published as IIIF; the operator chooses which containers are")
	}
	pager := web.NewPager(r.Request.URL.Query(), max(v.Publication.PageCount, v.Publication.LeftOutCount), imagesPage)
	published, err := r.api.Publication(r.ctx, v.Path, pager.First-1, imagesPage)
	return struct {
		*model.Publication
		Pager web.Pager
	}{published, pager}, err
}

func republish(r *request) error {
	if _, err := r.api.Republish(r.ctx, r.path); err != nil {
		return err
	}
	return r.done(r.At("repository", r.path, "tab", "iiif"), "The manifest is being built again.")
}
