package ui

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/muniment-archive/muniment/functions/ui/preview"
	"github.com/muniment-archive/muniment/functions/ui/tree"
	"github.com/muniment-archive/muniment/functions/ui/web"
	"github.com/muniment-archive/muniment/shared/cache"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

const (
	stripImages = 6
	// nodeWeight is roughly the memory that a tree takes for each file.
	nodeWeight = 400
)

// stored is what a listing shows of a preserved file.
type stored struct{ ContentType, Digest string }

type storedNode = tree.Node[stored]

// listing is the part of a group's JSON that a tree needs. Leaving the rest undecoded saves most of the time.
type listing struct {
	ID         string
	Containers []listing
	Binaries   []struct {
		ID, ContentType, Digest string
		Size                    int64
	}
}

func (l *listing) node() *storedNode {
	children := make([]*storedNode, 0, len(l.Containers)+len(l.Binaries))
	for i := range l.Containers {
		children = append(children, l.Containers[i].node())
	}
	for _, b := range l.Binaries {
		children = append(children, tree.File(web.Path(b.ID), b.Size, stored{b.ContentType, b.Digest}))
	}
	return tree.Folder(web.Path(l.ID), stored{}, children)
}

// storedTree returns a version's files, by repository path. A version never changes, so its tree is shared
// among requests; having group from the API shows that this person may see it.
func (r *request) storedTree(group *model.Container) (*storedNode, error) {
	path, version := web.Path(group.ID), group.Version
	key := fmt.Sprint("ui-tree ", version.OCFLVersion, " ", model.Value(version.MementoDateTime).UnixMicro(), " ", path)
	return cache.Get(r.ctx, r.Host.Cache, key, func() (*storedNode, int64, error) {
		var whole listing
		if err := r.call(http.MethodGet, "/repository/"+names.Encode(path)+"?view=full&version="+version.OCFLVersion, nil, &whole); err != nil {
			return nil, 0, err
		}
		root := whole.node()
		return root, int64(1+root.Files) * nodeWeight, nil
	})
}

// groupView is the head of a group's page, which every tab has.
type groupView struct {
	Group      *model.Container
	Path       string
	Root, Here *storedNode
	// Version is the one shown, and Pinned is the same unless the address follows the latest.
	Version, Pinned, Latest string
	Tabs                    []web.Link
	Deposit                 *model.Deposit
	Publication             *model.Publication
	// Missing says what could not be found out.
	Missing []string
	Tab     any
}

type groupTab struct {
	name, label string
	load        func(*request, *groupView) (any, error)
}

func groupTabs() []groupTab {
	return []groupTab{
		{"files", "Files", filesTab}, {"images", "Images", imagesTab}, {"versions", "Versions", versionsTab},
		{"fixity", "Fixity", fixityTab}, {"mets", "METS", metsTab}, {"iiif", "IIIF", iiifTab},
	}
}

// showGroup shows a group, or one of its folders.
func showGroup(r *request, path string, group *model.Container) error {
	v := &groupView{Group: group, Path: path, Version: group.Version.OCFLVersion, Latest: group.Versions[len(group.Versions)-1].OCFLVersion}
	if r.Query("version") != "" {
		v.Pinned = v.Version
	}
	if err := v.load(r); err != nil {
		return err
	}
	page, chosen := web.Page{Title: group.Name, Crumbs: r.crumbs(names.Parent(r.path), path, v.Pinned)}, groupTabs()[0]
	for _, tab := range groupTabs() {
		if tab.name == r.Query("tab") && r.path == path {
			chosen = tab
		}
	}
	for _, tab := range groupTabs() {
		if tab.name != "iiif" || v.Publication != nil {
			v.Tabs = append(v.Tabs, web.Link{Text: tab.label, URL: r.At("repository", path, "tab", tab.name, "version", v.Pinned), Current: tab.name == chosen.name})
		}
	}
	var err error
	if v.Tab, err = chosen.load(r, v); err != nil {
		return err
	}
	return r.render("group-"+chosen.name, page, v)
}

func (v *groupView) load(r *request) error {
	var all errgroup.Group
	all.Go(func() (err error) {
		if v.Root, err = r.storedTree(v.Group); err == nil {
			if v.Here = v.Root.Find(r.path); v.Here == nil {
				v.Here = v.Root
			}
		}
		return err
	})
	all.Go(func() error {
		list, err := r.api.Deposits(r.ctx, url.Values{"archivalGroupPath": {v.Group.ID}})
		if err == nil && len(list.Deposits) > 0 {
			v.Deposit = &list.Deposits[0]
		}
		return err
	})
	// What is preserved must still be shown while what is derived from it cannot be.
	if published, err := r.api.Publication(r.ctx, v.Path, 0, stripImages); err == nil && published.Status != model.StatusUnlisted {
		v.Publication = published
	} else if err != nil && client.Status(err) != http.StatusNotFound {
		v.Missing = append(v.Missing, "Whether this group is published as IIIF could not be read. "+r.explain(err).Text)
	}
	return all.Wait()
}

func isImage(n *storedNode) bool { return !n.IsDir && preview.Supports(n.Item.ContentType) }

func filesTab(r *request, v *groupView) (any, error) {
	rows, images := v.Here.Rows(listPage), v.Here.Select(isImage)
	if text := strings.TrimSpace(r.Query("find")); text != "" {
		rows, images = v.Here.Matches(func(n *storedNode) bool { return contains(n.Name(), text) || strings.EqualFold(n.Item.Digest, text) }), nil
	}
	list := web.Paged(r.Request.URL.Query(), rows, listPage)
	if list.Pager.Number > 1 {
		images = nil
	}
	return struct {
		web.List[tree.Row[stored]]
		Images []*storedNode
		Zip    bool
	}{list, images[:min(len(images), stripImages)], r.checkZip(v.Here) == nil}, nil
}

// depositFor asks for a deposit for the group in the address, under the name that the group now has.
func (r *request) depositFor() (model.DepositRequest, error) {
	group, err := r.api.Lightweight(r.ctx, r.path, "")
	return model.DepositRequest{ArchivalGroup: r.api.ID(r.path), ArchivalGroupName: model.Value(group).Name}, err
}

func exportGroup(r *request) error {
	wanted, err := r.depositFor()
	if err != nil {
		return err
	}
	wanted.VersionExported = r.field("version")
	return r.enter(r.api.ExportToDeposit(r.ctx, wanted))
}

func updateGroup(r *request) error {
	wanted, err := r.depositFor()
	if err != nil {
		return err
	}
	wanted.Template = model.TemplateRootLevel
	deposit, err := r.api.CreateDeposit(r.ctx, wanted)
	if err != nil {
		return err
	}
	return r.done(r.To("deposits/"+names.Base(deposit.ID)), "Upload only what is new or has changed. The files that the METS lists are kept.")
}
