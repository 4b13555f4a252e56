package ui

import (
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/functions/ui/web"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// The usual access conditions and rights statements. Any others can be typed.
var (
	usualConditions = []string{"Open", "Restricted", "Staff", "Closed"}
	usualRights     = []web.Link{
		{Text: "In copyright", URL: "http://rightsstatements.org/vocab/InC/1.0/"},
		{Text: "In copyright, educational use permitted", URL: "http://rightsstatements.org/vocab/InC-EDU/1.0/"},
		{Text: "Copyright not evaluated", URL: "http://rightsstatements.org/vocab/CNE/1.0/"},
		{Text: "No known copyright", URL: "http://rightsstatements.org/vocab/NKC/1.0/"},
		{Text: "Public Domain Mark", URL: "http://creativecommons.org/publicdomain/mark/1.0/"},
		{Text: "CC0", URL: "http://creativecommons.org/publicdomain/zero/1.0/"},
		{Text: "CC BY 4.0", URL: "http://creativecommons.org/licenses/by/4.0/"},
		{Text: "CC BY-NC 4.0", URL: "http://creativecommons.org/licenses/by-nc/4.0/"},
	}
)

// option is a choice in a form.
type option struct {
	Value, Label string
	Chosen       bool
}

func showItem(r *request) error {
	d, crumbs, err := r.deposit()
	if err != nil {
		return err
	}
	w, err := r.workspace()
	if err != nil {
		return err
	}
	path := r.folder()
	if path == "" {
		path = w.Payload
	}
	n := w.Root.Find(path)
	if n == nil {
		return fault.New(fault.NotFound, "the deposit has no %q; it may have been deleted", path)
	}
	v := struct {
		*workingNode
		ID, ETag, OtherRights string
		Listed, Editable      bool
		Conditions, Rights    []option
	}{workingNode: n, ID: r.ids[0], ETag: w.etag(), OtherRights: model.Value(n.Item.RightsStatement)}
	v.Listed = w.Managed() && (n.Item.Where == model.WhereBoth || n.Item.Where == model.WhereMETS)
	v.Editable = v.Listed && d.Active && r.who.Has(auth.Deposit)
	for i, condition := range slices.Concat(usualConditions, n.Item.AccessRestrictions) {
		if i < len(usualConditions) || !slices.Contains(usualConditions, condition) {
			v.Conditions = append(v.Conditions, option{condition, condition, slices.Contains(n.Item.AccessRestrictions, condition)})
		}
	}
	for _, rights := range usualRights {
		if v.Rights = append(v.Rights, option{rights.URL, rights.Text, rights.URL == v.OtherRights}); rights.URL == v.OtherRights {
			v.OtherRights = ""
		}
	}
	title := "Rights and access"
	if path != w.Payload {
		title = n.Name()
	}
	for _, folder := range descent(names.Parent(path)) {
		crumbs = append(crumbs, web.Link{Text: names.Base(folder), URL: r.depositPage("", "path", names.Encode(folder))})
	}
	return r.render("deposit-item", web.Page{Title: title, Crumbs: crumbs}, v)
}

func setAccess(r *request) error {
	conditions := []string{}
	for _, condition := range r.form["condition"] {
		if condition = strings.TrimSpace(condition); condition != "" && !slices.Contains(conditions, condition) {
			conditions = append(conditions, condition)
		}
	}
	rights := r.field("rights")
	if other := r.field("other-rights"); other != "" && rights != "" {
		return fault.New(fault.Invalid, "nothing was saved; choose a rights statement from the list or type another, but not both")
	} else if other != "" {
		rights = other
	}
	change := model.AccessChange{Path: r.folder(), AccessRestrictions: &conditions, RightsStatement: &rights}
	if _, err := r.api.SetAccess(r.ctx, r.ids[0], r.field("etag"), change); err != nil {
		return err
	}
	return r.done(r.depositPage("item", "path", r.Query("path")), "The rights and access conditions have been saved in the METS.")
}
