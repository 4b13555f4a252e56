package search

import (
	"context"
	"log/slog"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/muniment-archive/muniment/shared/deposit"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/identity"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/render"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/search"
)

const (
	defaultPageSize        = 20
	defaultStoragePageSize = 50
	maxPageSize            = 500
	maxPage                = 100_000_000
	// identityPatience keeps a slow identity service from holding up the rest.
	identityPatience = 3 * time.Second
)

func readQuery(c *route.Call, pageSize int) (q search.Query, err error) {
	q.Caller = c.Principal
	if q.Text, err = search.ParseText(c.Query("text")); err != nil {
		return q, err
	}
	for _, name := range []string{"pageNumber", "page"} {
		if q.Page, err = c.QueryInt(name, q.Page, 0, maxPage); err != nil {
			return q, err
		}
	}
	q.PageSize, err = c.QueryInt("pageSize", pageSize, 1, maxPageSize)
	return q, err
}

func searchStorage(c *route.Call) error {
	q, err := readQuery(c, defaultStoragePageSize)
	if err != nil {
		return err
	}
	hits, err := findResources(c, q)
	if err != nil {
		return err
	}
	return c.OK(hits)
}

func searchAll(c *route.Call) error {
	resources, err := readQuery(c, defaultPageSize)
	if err != nil {
		return err
	}
	deposits := resources
	// .NET clients may send the enum's number.
	switch kind := c.Query("type"); strings.ToLower(kind) {
	case "", "all", "0":
	case "deposits", "1":
		resources.Page, err = c.QueryInt("otherPage", 0, 0, maxPage)
	case "fedora", "2":
		deposits.Page, err = c.QueryInt("otherPage", 0, 0, maxPage)
	default:
		err = fault.New(fault.Invalid, "type must be All, Deposits or Fedora, not %.50q", kind)
	}
	if err != nil {
		return err
	}
	results := model.SearchResults{Text: c.Query("text")}
	var group errgroup.Group
	group.Go(func() (err error) {
		results.DepositSearch, err = findDeposits(c, deposits)
		return err
	})
	group.Go(func() error {
		results.Identifier, results.Warnings = findIdentifier(c, results.Text)
		return nil
	})
	results.FedoraSearch, err = findResources(c, resources)
	if other := group.Wait(); err == nil {
		err = other
	}
	if err != nil {
		return err
	}
	return c.OK(results)
}

func findResources(c *route.Call, q search.Query) (model.ResourceHits, error) {
	page, total, err := search.Find(c.Context(), c.Host, q)
	results := render.Map(page, func(hit search.Hit) model.ResourceHit {
		shown := model.ResourceHit{
			ID: names.ID(c.Base(), hit.Path()), FedoraID: search.FedoraPrefix + names.Encode(hit.Path()), Type: hit.Type, Name: hit.Name,
			Created: model.At(hit.Created), LastModified: model.At(hit.Modified), ContentSize: hit.Size, MimeType: model.Text(hit.ContentType),
		}
		if hit.Inside != "" {
			shown.PartOf = names.ID(c.Base(), hit.Object)
		}
		return shown
	})
	return model.ResourceHits{Total: total, Count: len(results), Results: results, Page: q.Page, PageSize: q.PageSize}, err
}

// findDeposits returns nil if none matches.
func findDeposits(c *route.Call, q search.Query) (*model.DepositList, error) {
	if err := deposit.SettleAll(c.Context(), c.Host); err != nil {
		return nil, err
	}
	list := &model.DepositList{Page: q.Page, PageSize: q.PageSize}
	var page []*deposit.Record
	for r, err := range deposit.Walk(c.Context(), c.Host, q.Caller) {
		if err != nil {
			return nil, err
		}
		if q.Text.In(r.ID, r.Group, r.GroupName, r.SubmissionText) {
			if list.Total/q.PageSize == q.Page {
				page = append(page, r)
			}
			list.Total++
		}
	}
	if list.Total == 0 {
		return nil, nil
	}
	var err error
	list.Deposits, err = deposit.Summaries(c, page)
	return list, err
}

func findIdentifier(c *route.Call, text string) (found *model.Identifier, warnings []string) {
	ctx, cancel := context.WithTimeout(c.Context(), identityPatience)
	defer cancel()
	record, err := identity.Lookup(ctx, c.Host, identity.SchemaPID, text)
	if kind := fault.KindOf(err); c.Host.IdentityURL == "" || kind == fault.NotFound || kind == fault.Invalid {
		return nil, nil
	}
	if err != nil {
		c.Host.Log.WarnContext(ctx, "searching without the identity service", slog.String("error", err.Error()))
		return nil, []string{"The identity service did not answer, so identifiers were not searched."}
	}
	if path, err := names.FromID(record.RepositoryURI); c.Principal.Confined() && (err != nil || !c.Principal.Reaches(path)) {
		return nil, nil
	}
	when := func(text string) *model.Time {
		t, _ := model.ParseTime(text) // The service's dates are only for show: one that makes no sense is null.
		return model.At(t)
	}
	return &model.Identifier{
		ID: record.ID, EPID: model.Text(string(record.EPID)), CatIRN: model.Text(string(record.CatIRN)),
		Created: when(record.Created), Updated: when(record.Updated), Description: model.Text(record.Description),
		Status: model.Text(string(record.Status)), Title: model.Text(record.Title), CatalogueAPIURI: model.Text(record.CatalogueAPIURI),
		ManifestURI: model.Text(record.ManifestURI), RepositoryURI: model.Text(record.RepositoryURI),
	}, nil
}
