package e2e

import (
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/functions"
	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/route"
)

// routes returns the route table, as far as the deployment serves it.
func routes() []route.Route {
	return slices.DeleteFunc(functions.Routes(), func(r route.Route) bool { return r.LocalOnly && isRemote() })
}

// bases returns each API's base URL.
func (d *deployment) bases(t testing.TB) map[route.API]string {
	bases := map[route.API]string{route.Preservation: d.Preservation, route.Storage: d.Storage}
	if slices.ContainsFunc(routes(), func(r route.Route) bool { return r.API == route.Archivematica }) {
		bases[route.Archivematica] = testhost.JSON[model.ArchivematicaKeyList](d.http(t).Get("/archivematica/keys"), http.StatusOK).URL
	}
	return bases
}

var parameter = regexp.MustCompile(`\{[^}]+\}`)

// vault is a container with one of everything that a route can name.
type vault struct {
	*deployment
	// keeper is an administrator who is confined to it.
	keeper                             *client.Client
	keeperID, path, group, other, word string
	deposit                            *model.Deposit
	depositJob, pipelineJob            string
	export, check, removal, upload     string
	origin                             model.Binary
}

const vaultFile = "objects/confidential.txt"

func (d *deployment) newVault(t *testing.T, path string) *vault {
	ctx := t.Context()
	v := &vault{deployment: d, path: path, word: names.Mint()}
	v.group, v.other = path+"/"+v.word+"-papers", path+"/"+v.word+"-drafts"
	_, err := d.Client.CreateContainer(ctx, path, "")
	require.NoError(t, err)
	keeper, connection := d.newClient(t, []string{"admin"}, path)
	v.keeper, v.keeperID = keeper, connection.ClientID
	api := d.httpAs(t, keeper)
	created := func(url string, body any) string {
		return testhost.JSON[model.Reference](api.Post(url, body), http.StatusCreated).ID
	}

	v.origin = d.binary(t, v.group+"/"+vaultFile, "for the keeper alone")
	_, err = keeper.AwaitImport(ctx, created(d.Storage+"/import", model.ImportJob{ArchivalGroup: keeper.ID(v.group), ArchivalGroupName: new("Papers"), BinariesToAdd: []model.Binary{v.origin}}), nil)
	require.NoError(t, err)
	v.export = created(d.Storage+"/export", model.Export{ArchivalGroup: keeper.ID(v.group), Destination: d.scratch().String()})
	v.check = created("/fixity/checks", model.FixityRequest{Path: v.group})
	v.removal = created("/removals", model.NewRemoval{ArchivalGroup: keeper.ID(v.group), Reason: "a test"})

	// A job that fails leaves its deposit open.
	v.deposit, err = keeper.CreateDeposit(ctx, model.DepositRequest{Template: model.TemplateRootLevel, ArchivalGroup: keeper.ID(v.other), ArchivalGroupName: "Drafts"})
	require.NoError(t, err)
	d.put(t, workspaceOf(t, v.deposit).Join(vaultFile), "a draft")
	failed, err := keeper.Execute(ctx, v.deposit.ID, &model.ImportJob{
		Deposit: v.deposit.ID, ArchivalGroup: keeper.ID(v.other), IsUpdate: true, ContainersToAdd: []model.Container{d.folder(v.other + "/a")},
	}, client.ExecuteOptions{})
	require.NoError(t, err)
	_, err = keeper.AwaitImport(ctx, failed.ID, nil)
	require.ErrorAs(t, err, new(*client.JobError))
	v.depositJob = names.Base(failed.ID)
	v.pipelineJob, err = keeper.RunPipeline(ctx, v.deposit.ID)
	require.NoError(t, err)
	if _, err = keeper.AwaitPipeline(ctx, v.deposit.ID, v.pipelineJob); err != nil {
		require.ErrorAs(t, err, new(*client.JobError), "only a tool may fail")
	}
	wanted := model.UploadRequest{Files: []model.UploadFile{{Path: "objects/large", Size: 1, Multipart: true}}}
	v.upload = testhost.JSON[model.Uploads](api.Post(v.deposit.ID+"/uploads", wanted), http.StatusOK).Uploads[0].UploadID
	_, err = keeper.AwaitCheck(ctx, v.check, nil)
	require.NoError(t, err)
	return v
}

// secrets are what no reply to an outsider may hold, unless its request did.
func (v *vault) secrets() []string {
	return []string{
		v.path, v.word, v.keeperID, names.Base(v.deposit.ID), v.depositJob, names.Base(v.pipelineJob),
		names.Base(v.export), names.Base(v.check), names.Base(v.removal), "confidential", "for the keeper alone", v.origin.Digest,
	}
}

// values gives the real values of a path parameter, by the pattern up to its end. The first suits every route.
func (v *vault) values(prefix string) []string {
	prefix = strings.ToLower(prefix)
	if prefix == "/import/results/{id}/{path...}" {
		return []string{v.other, ""}
	}
	if prefix == "/content/{path...}" {
		return []string{v.group + "/" + vaultFile, v.group}
	}
	if strings.HasSuffix(prefix, "/{path...}") {
		return []string{v.group, v.path, v.group + "/objects", v.group + "/" + vaultFile, v.path + "/absent"}
	}
	return map[string][]string{
		"/deposits/{id}":                          {names.Base(v.deposit.ID)},
		"/deposits/{id}/importjobs/{job}":         {v.depositJob},
		"/deposits/{id}/importjobs/results/{job}": {v.depositJob},
		"/deposits/{id}/pipelinerunjobs/{job}":    {names.Base(v.pipelineJob)},
		"/import/results/{id}":                    {v.depositJob},
		"/import/jobs/{id}":                       {v.depositJob},
		"/export/{id}":                            {names.Base(v.export)},
		"/fixity/checks/{id}":                     {names.Base(v.check)},
		"/removals/{id}":                          {names.Base(v.removal)},
	}[prefix]
}

// paths fills a pattern in every way, and fails the test at a parameter that it does not know.
func (v *vault) paths(t *testing.T, pattern string) []string {
	paths, done := []string{""}, 0
	for _, span := range parameter.FindAllStringIndex(pattern, -1) {
		values := v.values(pattern[:span[1]])
		require.NotEmpty(t, values, "vault.values needs a real value for %s", pattern[:span[1]])
		var longer []string
		for _, path := range paths {
			for _, value := range values {
				longer = append(longer, path+pattern[done:span[0]]+value)
			}
		}
		paths, done = longer, span[1]
	}
	for i := range paths {
		paths[i] += pattern[done:]
	}
	return paths
}

// queries returns no query, and then each of a route's parameters with the values that show most.
func (v *vault) queries(t *testing.T, r *route.Route) []string {
	yes, none := []string{"true"}, []string{}
	known := map[string][]string{
		"view": {"lightweight", "mets", "full&version=v1"}, "version": {"v1"}, "format": {"premis"}, "status": {"pending", "new"}, "type": {"Deposits", "Fedora"},
		"archivalGroupPath": {v.other, names.Base(v.other)}, "archivalGroupPathParent": {v.path}, "orderBy": {"lastModified"},
		"createdBy": {url.QueryEscape(v.keeperID)}, "lastModifiedBy": {url.QueryEscape(v.keeperID)},
		"showAll": yes, "active": yes, "archived": yes, "ascending": yes, "refresh": yes, "purge": yes, "force": yes, "append": yes, "allowInfected": yes,
		// These only narrow a reply, or page it.
		"text": none, "from": none, "to": none, "page": none, "pageNumber": none, "otherPage": none, "pageSize": none,
		"limit": none, "offset": none, "before": none, "after": none, "preservedBy": none, "exportedBy": none,
	}
	start := "?"
	if slices.ContainsFunc(r.Query, func(p route.Param) bool { return p.Name == "text" }) {
		start += "text=" + v.word[1:] + "&"
	}
	queries := []string{start}
	for _, p := range r.Query {
		values, ok := known[p.Name]
		require.True(t, ok || strings.HasSuffix(p.Name, "After") || strings.HasSuffix(p.Name, "Before"), "vault.queries needs values for %s", p.Name)
		for _, value := range values {
			queries = append(queries, start+p.Name+"="+value)
		}
	}
	return queries
}

// body returns a valid body for a route, which names the vault if it names anything.
func (v *vault) body(t *testing.T, r *route.Route) any {
	if r.Request == nil {
		return nil
	}
	group, fresh := v.keeper.ID(v.group), v.keeper.ID(v.path+"/fresh")
	end := model.UploadEnd{Path: "objects/large", UploadID: v.upload, Parts: []model.UploadPart{{Number: 1, ETag: "none"}}}
	body, ok := map[string]any{
		"create-container":         model.Container{Name: "Shelf"},
		"storage-create-container": model.Container{Name: "Shelf"},
		"storage-submit-import":    model.ImportJob{ArchivalGroup: group, IsUpdate: true},
		"storage-submit-export":    model.Export{ArchivalGroup: group, Destination: v.scratch().String()},
		"create-deposit":           model.DepositRequest{ArchivalGroup: fresh},
		"export-to-deposit":        model.DepositRequest{ArchivalGroup: group},
		"patch-deposit":            model.DepositRequest{SubmissionText: "changed"},
		"make-deposit-folders":     model.Folders{Paths: []string{"objects/new"}},
		"put-deposit-manifest":     []model.ManifestFile{{Path: vaultFile, Digest: digest("a draft")}},
		"sign-deposit-uploads":     model.UploadRequest{Files: []model.UploadFile{{Path: vaultFile}}},
		"complete-deposit-upload":  end,
		"abort-deposit-upload":     end,
		"sign-deposit-downloads":   model.DownloadRequest{Paths: []string{vaultFile}},
		"add-to-deposit-mets":      []string{vaultFile},
		"delete-from-deposit":      model.DeleteSelection{DeleteFromDepositFiles: true, Items: []model.DeleteItem{{Path: vaultFile}}},
		"set-deposit-access":       model.AccessChange{AccessRestrictions: &[]string{"Open"}},
		"execute-deposit-import":   map[string]string{"id": v.deposit.ID + "/importjobs/diff"},
		"stop-pipeline":            model.PipelineStatus{ID: names.Base(v.pipelineJob), DepositID: names.Base(v.deposit.ID), Status: model.StatusCompletedWithErrors},
		"push-group-update":        map[string]any{"type": "Update", "object": model.Reference{ID: group}},
		"submit-fixity-check":      model.FixityRequest{Path: v.group, Repair: true},
		"request-removal":          model.NewRemoval{ArchivalGroup: group, Reason: "a test"},
		"approve-removal":          model.Decision{},
		"reject-removal":           model.Decision{},
	}[r.Name]
	require.True(t, ok, "vault.body needs a body for %s", r.Name)
	return body
}
