package ui

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/functions/ui/tree"
	"github.com/muniment-archive/muniment/functions/ui/web"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// listPage is the most rows in a page of members or files.
const listPage = 200

// crumbs links to the root and to each name in a path. Those in a group, if one is given, keep its version.
func (r *request) crumbs(path, group, version string) []web.Link {
	links := []web.Link{{Text: "Repository", URL: r.To("repository")}}
	for _, at := range descent(path) {
		link := web.Link{Text: names.Base(at), URL: r.At("repository", at)}
		if group != "" && names.Within(group, at) {
			link.URL = r.At("repository", at, "version", version)
		}
		links = append(links, link)
	}
	return links
}

// descent returns the paths on the way down to one, and that one.
func descent(path string) (paths []string) {
	for ; path != ""; path = names.Parent(path) {
		paths = append(paths, path)
	}
	slices.Reverse(paths)
	return paths
}

// contains reports whether a name has some text in it, in any case.
func contains(name, text string) bool {
	return strings.Contains(strings.ToLower(name), strings.ToLower(text))
}

func showResource(r *request) error {
	found, err := r.api.Lightweight(r.ctx, r.path, r.Query("version"))
	switch {
	case err != nil:
		return err
	case found.Type == model.TypeBinary:
		return showFile(r)
	case found.Type == model.TypeArchivalGroup:
		return showGroup(r, r.path, found)
	case found.PartOf == "":
		return showContainer(r)
	}
	path := web.Path(found.PartOf)
	if found, err = r.api.Lightweight(r.ctx, path, r.Query("version")); err != nil {
		return err
	}
	return showGroup(r, path, found)
}

// members returns a container with its members in natural order, containers first.
func (r *request) members(path string) (*model.Container, error) {
	found, err := r.api.Browse(r.ctx, path, "")
	if err != nil {
		return nil, err
	}
	c := found.Container
	if c == nil || c.PartOf != "" || c.Type == model.TypeArchivalGroup {
		return nil, fault.New(fault.NotFound, "%q is not a container", path)
	}
	slices.SortFunc(c.Containers, func(a, b model.Container) int {
		return cmp.Or(strings.Compare(b.Type, a.Type), tree.Compare(a.Name, b.Name))
	})
	return c, nil
}

func showContainer(r *request) error {
	c, err := r.members(r.path)
	if err != nil {
		return err
	}
	page, total, filter := web.Page{Title: "Repository"}, len(c.Containers), strings.TrimSpace(r.Query("find"))
	if r.path != "" {
		page = web.Page{Title: cmp.Or(c.Name, names.Base(r.path)), Crumbs: r.crumbs(names.Parent(r.path), "", "")}
	}
	shown := slices.DeleteFunc(c.Containers, func(m model.Container) bool {
		return !contains(m.Name, filter) && !contains(names.Base(web.Path(m.ID)), filter)
	})
	return r.render("container", page, struct {
		web.List[model.Container]
		Path    string
		Total   int
		Reaches bool
	}{web.Paged(r.Request.URL.Query(), shown, listPage), r.path, total, r.who.Reaches(r.path)})
}

func askContainer(r *request) error {
	return r.render("form", web.Page{Title: "New container", Crumbs: r.crumbs(r.path, "", "")}, web.Form{
		Text: []string{"A container holds Archival Groups and other containers, as a collection or a series does."},
		Fields: []web.Field{
			{Kind: "text", Name: "name", Label: "Name", Required: true},
			{Kind: "text", Name: "slug", Label: "Name in addresses", Hint: slugHint},
		},
		Action: "create", Button: "Create container", Cancel: r.At("repository", r.path),
	})
}

const slugHint = "Such as a shelfmark. It cannot be changed later. Leave it empty to have one made from the name."

// slug returns the last name of a new path: the one typed, or else a plain form of the name.
func (r *request) slug() (string, error) {
	slug := r.field("slug")
	if slug == "" {
		slug = web.Slug(r.field("name"))
	}
	if slug == "" || strings.Contains(slug, "/") {
		return "", fault.New(fault.Invalid, "give a name in addresses, with no slash in it")
	}
	return slug, names.CheckPath(slug)
}

func createContainer(r *request) error {
	slug, err := r.slug()
	if err != nil {
		return err
	}
	path := names.Join(r.path, slug)
	if _, err := r.api.CreateContainer(r.ctx, path, r.field("name")); err != nil {
		return err
	}
	return r.done(r.At("repository", path), "The container has been created.")
}

func askDeleteContainer(r *request) error {
	c, err := r.api.Lightweight(r.ctx, r.path, "")
	if client.Status(err) == http.StatusGone {
		return r.redirect(r.At("repository", r.path))
	} else if err != nil {
		return err
	}
	return r.render("form", web.Page{Title: "Delete this container?", Crumbs: r.crumbs(r.path, "", "")}, web.Form{
		Text:   []string{"“" + web.Show(c.Name) + "” can be deleted only while it is empty."},
		Fields: []web.Field{{Kind: "checkbox", Name: "purge", Label: "Let its address be used again", Hint: "Otherwise the address says that something was deleted there."}},
		Action: "delete", Button: "Delete container", Danger: true, Cancel: r.At("repository", r.path),
	})
}

func deleteContainer(r *request) error {
	if err := r.api.DeleteContainer(r.ctx, r.path, r.form.Has("purge")); err != nil {
		return err
	}
	return r.done(r.At("repository", names.Parent(r.path)), "The container has been deleted.")
}
