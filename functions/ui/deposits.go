package ui

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/functions/ui/web"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

const (
	depositsPage = 50
	// maxPlaces is the most containers offered for a new group from each of two levels.
	maxPlaces = 200
)

func listDeposits(r *request) error {
	query := r.Request.URL.Query()
	asked := url.Values{"page": {strconv.Itoa(web.PageNumber(query))}, "pageSize": {strconv.Itoa(depositsPage)}}
	filtered := false
	for ours, theirs := range map[string]string{"in": "archivalGroupPathParent", "group": "archivalGroupPath", "by": "createdBy", "from": "createdAfter", "to": "createdBefore"} {
		value := strings.TrimSpace(query.Get(ours))
		if day, err := time.Parse(time.DateOnly, value); ours == "to" && err == nil {
			value = day.AddDate(0, 0, 1).Format(time.DateOnly)
		} else if ours == "in" || ours == "group" {
			value = names.Encode(value)
		}
		if value != "" {
			asked.Set(theirs, value)
			filtered = true
		}
	}
	if status := query.Get("status"); status != "" {
		if asked.Set("showAll", "true"); status != "all" {
			asked.Set("status", status)
		}
	}
	list, err := r.api.Deposits(r.ctx, asked)
	if err != nil {
		return err
	}
	return r.render("deposits", web.Page{Title: "Deposits"}, struct {
		Deposits []model.Deposit
		Pager    web.Pager
		Filtered bool
	}{list.Deposits, web.NewPager(query, list.Total, depositsPage), filtered || query.Get("status") != ""})
}

func (r *request) depositCrumbs() []web.Link {
	return []web.Link{{Text: "Deposits", URL: r.To("deposits")}}
}

// places returns the containers to offer for a new group: those at the top, and one that was come from with those in it.
func (r *request) places(from string) ([]string, error) {
	places := slices.Concat([]string{"", from}, r.who.Containers)
	for _, path := range slices.Compact([]string{"", from}) {
		c, err := r.members(path)
		if err != nil {
			return nil, err
		}
		for _, member := range c.Containers[:min(len(c.Containers), maxPlaces)] {
			if member.Type == model.TypeContainer {
				places = append(places, web.Path(member.ID))
			}
		}
	}
	slices.Sort(places)
	return slices.DeleteFunc(slices.Compact(places), func(path string) bool { return !r.who.Reaches(path) }), nil
}

func askDeposit(r *request) error {
	from, err := exact(r.Query("in"))
	if err != nil {
		return err
	}
	places, err := r.places(from)
	if err != nil {
		return err
	}
	return r.render("deposit-new", web.Page{Title: "New deposit", Crumbs: r.depositCrumbs()}, struct {
		Places     []string
		From, Hint string
		Identity   bool
	}{places, from, slugHint, r.Host.IdentityURL != ""})
}

// checkNewGroup refuses a path where no group can be made. One that exists is refused too, lest a
// name that happens to be the same make a new version of something else.
func (r *request) checkNewGroup(path string) error {
	response, err := r.api.Do(r.ctx, client.Request{Method: http.MethodGet, URL: r.Base() + "/validation/archivalgroup/" + names.Encode(path)})
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusNoContent {
		return fault.New(fault.Conflict, "there is already an Archival Group at %s. Choose another name in addresses or, to change that group, go to it and choose “New version”", web.Show(path))
	}
	return nil
}

func createDeposit(r *request) error {
	parent, err := exact(r.form.Get("in"))
	slug, bad := r.slug()
	if err = cmp.Or(err, bad); err != nil {
		return err
	}
	path := names.Join(parent, slug)
	if err := r.checkNewGroup(path); err != nil {
		return err
	}
	return r.enter(r.api.CreateDeposit(r.ctx, model.DepositRequest{
		Template: r.field("template"), ArchivalGroup: r.api.ID(path), ArchivalGroupName: r.field("name"), SubmissionText: r.field("note"),
	}))
}

func identifyDeposit(r *request) error {
	return r.enter(r.api.CreateDepositFor(r.ctx, model.SchemaAndValue{Schema: r.field("schema"), Value: r.field("value"), Template: model.TemplateRootLevel}))
}

func (r *request) enter(deposit *model.Deposit, err error) error {
	if err != nil {
		return err
	}
	return r.redirect(r.To("deposits/" + names.Base(deposit.ID)))
}

// deposit returns the deposit in the address, and the way to it.
func (r *request) deposit() (*model.Deposit, []web.Link, error) {
	d, err := r.api.Deposit(r.ctx, r.ids[0])
	if err != nil {
		return nil, nil, err
	}
	return d, append(r.depositCrumbs(), web.Link{Text: web.DepositName(*d), URL: r.depositPage("")}), nil
}

// depositPage returns the address of the deposit's page, or of one below it.
func (r *request) depositPage(below string, query ...string) string {
	return r.To(names.Join("deposits/"+r.ids[0], below), query...)
}

func askDetails(r *request) error {
	d, crumbs, err := r.deposit()
	if err != nil {
		return err
	}
	fields := []web.Field{
		{Kind: "text", Name: "name", Label: "Name", Value: model.Value(d.ArchivalGroupName)},
		{Kind: "textarea", Name: "note", Label: "Note", Value: model.Value(d.SubmissionText), Hint: "For colleagues. It stays with the deposit, and is not preserved."},
	}
	if !d.ArchivalGroupExists {
		fields = append(fields, web.Field{Kind: "text", Name: "group", Label: "Preserve it somewhere else", Hint: "The whole path of a new Archival Group, such as library/letters/ms-342."})
	}
	return r.render("form", web.Page{Title: "Edit details", Crumbs: crumbs}, web.Form{
		Text: []string{"A field that is left empty stays as it is."}, Fields: fields, Action: "save", Button: "Save", Cancel: r.depositPage(""),
	})
}

func saveDetails(r *request) error {
	change := model.DepositRequest{ArchivalGroupName: r.field("name"), SubmissionText: r.field("note")}
	if path := strings.Trim(r.field("group"), "/"); path != "" {
		if err := names.CheckRepositoryPath(path); err != nil {
			return err
		}
		if err := r.checkNewGroup(path); err != nil {
			return err
		}
		change.ArchivalGroup = r.api.ID(path)
	}
	if _, err := r.api.PatchDeposit(r.ctx, r.ids[0], change); err != nil {
		return err
	}
	return r.done(r.depositPage(""), "The details have been saved.")
}

func askDeleteDeposit(r *request) error {
	_, crumbs, err := r.deposit()
	if err != nil {
		return err
	}
	return r.render("form", web.Page{Title: "Delete this deposit?", Crumbs: crumbs}, web.Form{
		Text:   []string{"The deposit and every file in its workspace are deleted, and cannot be brought back. Whatever it has already preserved is not affected."},
		Action: "delete", Button: "Delete deposit", Danger: true, Cancel: r.depositPage(""),
	})
}

func deleteDeposit(r *request) error {
	if err := r.api.DeleteDeposit(r.ctx, r.ids[0]); err != nil {
		return err
	}
	return r.done(r.To("deposits"), "The deposit has been deleted.")
}
