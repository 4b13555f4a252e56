package e2e

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/route"
)

// wholeServer reports whether a route concerns no one container, and so is closed to whoever is confined.
func wholeServer(r *route.Route) bool {
	return slices.Contains([]string{"clients", "rebuilds", "archivematica"}, strings.Split(r.Path, "/")[1])
}

// isListing reports whether a route names nothing, so that anyone with its scope gets an answer.
func isListing(r *route.Route) bool {
	return !wholeServer(r) && r.Request == nil && !parameter.MatchString(strings.TrimSuffix(r.Path, "/pages/{page}"))
}

// TestAConfinedClientStaysInItsContainer tries every route from outside a container, and then
// from inside it, which shows that each request was one that works.
func TestAConfinedClientStaysInItsContainer(t *testing.T) {
	t.Parallel()
	d := use(t)
	home, bases := d.container(t), d.bases(t)
	v := d.newVault(t, home+"-vault") // a name that begins with the outsiders' own
	user, _ := d.newClient(t, []string{"read", "deposit", "containers", "storage"}, home)
	admin, _ := d.newClient(t, []string{"admin"}, home)
	outsiders, keeper := []testhost.Caller{d.httpAs(t, user), d.httpAs(t, admin)}, d.httpAs(t, v.keeper)

	var named []route.Route
	for _, r := range routes() {
		switch base := bases[r.API]; {
		case !r.TakesToken():
		case wholeServer(&r):
			reply := outsiders[1].Do(r.Method, base+parameter.ReplaceAllLiteralString(r.Path, v.keeperID), nil)
			assert.Contains(t, reply.Problem(http.StatusForbidden).Detail, "confined", r.Name)
		case isListing(&r):
			t.Run(r.Name, func(t *testing.T) { v.checkListing(t, &r, base, keeper.For(t), outsiders) })
		case r.Name == "create-deposit-from-identifier":
			// It takes an identity service, so its test is in functions/.
		default:
			named = append(named, r)
			t.Run(r.Name, func(t *testing.T) { v.checkRefusals(t, &r, base, outsiders) })
		}
	}
	for _, outsider := range outsiders {
		for _, base := range []string{d.Preservation, d.Storage} {
			root := testhost.JSON[model.Container](outsider.Get(base+"/repository"), http.StatusOK)
			require.Len(t, root.Containers, 1)
			assert.Equal(t, names.ID(base, home), root.Containers[0].ID)
		}
	}
	t.Run("by way of its own", func(t *testing.T) { v.checkDetours(t, home, outsiders[1].For(t)) })
	t.Run("in the UI", func(t *testing.T) { v.checkPages(t, home, outsiders[1].For(t)) })

	// Reading comes first, and last what ends something. An approval after the rejection destroys nothing.
	rank := func(r route.Route) int {
		late := slices.Index([]string{"run-pipeline", "stop-pipeline", "approve-removal", "delete-deposit"}, r.Name)
		return cmp.Or(map[string]int{http.MethodGet: -1, http.MethodHead: -1}[r.Method], late+1)
	}
	slices.SortStableFunc(named, func(a, b route.Route) int { return rank(a) - rank(b) })
	for _, r := range named {
		reply := patiently(t, func() *testhost.Reply {
			return keeper.Do(r.Method, bases[r.API]+v.paths(t, r.Path)[0], v.body(t, &r))
		})
		// The upload has no parts, the METS does not list the file, and a group is no container.
		stuck := map[string]int{
			"complete-deposit-upload": 400, "get-deposit-diff": 422, "execute-deposit-import": 422, "delete-container": 400, "storage-delete-container": 400,
		}[r.Name]
		assert.True(t, reply.Status < 400 || reply.Status == http.StatusConflict || reply.Status == stuck, "%s refuses the keeper too: %d %s", r.Name, reply.Status, reply.Body)
	}
}

func (v *vault) assertDiscreet(t *testing.T, request string, reply *testhost.Reply) {
	t.Helper()
	for _, secret := range v.secrets() {
		if !strings.Contains(request, secret) {
			assert.NotContains(t, fmt.Sprint(reply.Header)+string(reply.Body), secret, request)
		}
	}
}

func (v *vault) checkRefusals(t *testing.T, r *route.Route, base string, outsiders []testhost.Caller) {
	body, queries := v.body(t, r), v.queries(t, r)
	sent, err := json.Marshal(body)
	require.NoError(t, err)
	for i, path := range v.paths(t, r.Path) {
		if i > 0 {
			queries = queries[:1]
		}
		for _, query := range queries {
			for _, outsider := range outsiders {
				reply := outsider.For(t).Do(r.Method, base+path+query, body)
				// A view that is missing or unknown is refused before the path is looked at.
				if reply.Status != http.StatusBadRequest || !strings.Contains(string(reply.Body), "view") {
					assert.Contains(t, []int{http.StatusForbidden, http.StatusNotFound}, reply.Status, "%s: %s", path+query, reply.Body)
				}
				v.assertDiscreet(t, path+query+string(sent), reply)
			}
		}
	}
}

// counted matches a number in JSON that is not 0, and its field.
var counted = regexp.MustCompile(`"(\w+)":\s*([1-9]\d*)`)

// checkListing holds that an outsider, whose own container is empty, is shown nothing and no count of anything.
func (v *vault) checkListing(t *testing.T, r *route.Route, base string, keeper testhost.Caller, outsiders []testhost.Caller) {
	urls := func() (urls []string) {
		if stream, ok := strings.CutSuffix(r.Path, "pages/{page}"); ok {
			last := testhost.JSON[model.OrderedCollection](keeper.Get(base+stream+"collection"), http.StatusOK).Last.ID
			for last != "" {
				urls = append(urls, last)
				last = model.Value(testhost.JSON[model.OrderedCollectionPage](keeper.Get(last), http.StatusOK).Prev).ID
			}
			return urls
		}
		for _, query := range v.queries(t, r) {
			urls = append(urls, base+r.Path+query)
		}
		return urls
	}
	// Some are filled in the background, and would pass while they were still empty.
	if sign, ok := map[string]string{
		"search": v.group, "storage-search": v.group, "list-failed-jobs": v.depositJob, "get-holdings": `"files":1`,
		"get-activity-page": v.group, "storage-get-activity-page": v.group, "list-deposits": v.other, "list-removals": v.group,
	}[r.Name]; ok {
		eventually(t, "the keeper is shown the vault", func() bool {
			return slices.ContainsFunc(urls(), func(url string) bool { return strings.Contains(string(keeper.Get(url).Body), sign) })
		})
	}
	for _, url := range urls() {
		for i, outsider := range outsiders {
			if r.Scope == auth.Admin && i == 0 {
				continue
			}
			reply := outsider.For(t).Do(r.Method, url, nil)
			require.True(t, reply.Status < 300 || strings.Contains(url, "status=") || r.Name == "make-sign-in-link", "%s: %s", url, reply.Body)
			v.assertDiscreet(t, "", reply)
			for _, match := range counted.FindAllStringSubmatch(string(reply.Body), -1) {
				// A stream's length and positions are the same for all, since its full pages never change.
				constant := slices.Contains([]string{"page", "pageSize", "status", "intervalDays", "from", "totalItems", "startIndex"}, match[1])
				ownContainer := match[2] == "1" && slices.Contains([]string{"objects", "neverChecked", "intact", "due", "pending"}, match[1])
				assert.True(t, constant || ownContainer || match[1] == "lagSeconds", "%s counts %s: %s", url, match[1], reply.Body)
			}
		}
	}
}

// checkDetours names the vault in requests that are otherwise about the outsider's own container.
func (v *vault) checkDetours(t *testing.T, home string, outsider testhost.Caller) {
	group := names.ID(v.Preservation, home+"/own")
	own := testhost.JSON[model.Deposit](outsider.Post("/deposits", model.DepositRequest{ArchivalGroup: group, ArchivalGroupName: "Own"}), http.StatusCreated)
	refused := func(reply *testhost.Reply) {
		t.Helper()
		assert.Contains(t, []int{http.StatusBadRequest, http.StatusForbidden, http.StatusNotFound}, reply.Status, "%s", reply.Body)
	}
	stored := testhost.JSON[model.Binary](v.http(t).Get(names.ID(v.Storage, v.group+"/"+vaultFile)), http.StatusOK).Origin
	theirs := v.deposit.Files + vaultFile
	for _, place := range []string{theirs, stored, own.Files + "../" + names.Base(v.deposit.ID) + "/" + vaultFile} {
		job := model.ImportJob{Deposit: own.ID, ArchivalGroup: group, ArchivalGroupName: new("Own")}
		job.BinariesToAdd = []model.Binary{{Resource: model.Resource{ID: group + "/copy"}, Origin: place}}
		for _, url := range []string{own.ID + "/importjobs", v.Storage + "/import"} {
			refused(outsider.Post(url, job))
			reply := outsider.Post(url, model.ImportJob{JobLocation: place})
			refused(reply)
			assert.NotContains(t, string(reply.Body), "JSON", "the file was read")
		}
	}
	refused(outsider.Post(v.Storage+"/import", model.ImportJob{ArchivalGroup: group, BinariesToDelete: []model.Binary{v.origin}}))
	refused(outsider.Post(own.ID+"/importjobs", model.ImportJob{Deposit: own.ID, ArchivalGroup: v.keeper.ID(v.group), IsUpdate: true}))
	refused(outsider.Post(own.ID+"/importjobs", map[string]string{"id": v.deposit.ID + "/importjobs/diff"}))
	refused(outsider.Patch(own.ID, model.DepositRequest{ArchivalGroup: v.keeper.ID(v.group)}))
	refused(outsider.Get(own.ID + "/importjobs/" + v.depositJob))
	refused(outsider.Get(own.ID + "/importjobs/results/" + v.depositJob))
	refused(outsider.Get(own.ID + "/pipelinerunjobs/" + names.Base(v.pipelineJob)))
	refused(outsider.Post("/deposits/pipeline-status", model.PipelineStatus{ID: names.Base(v.pipelineJob), DepositID: names.Base(own.ID), Status: model.StatusCompletedWithErrors}))
	refused(outsider.Post("/fixity/checks", model.FixityRequest{}))
	for _, up := range []string{"/../", "/%2e%2e/", "%2F..%2F", "/..%2F"} {
		id := names.ID(v.Storage, home) + up + v.group
		refused(outsider.Post("/deposits/export", model.DepositRequest{ArchivalGroup: id}))
		refused(outsider.Post(v.Storage+"/export", model.Export{ArchivalGroup: id, Destination: v.scratch().String()}))
		refused(outsider.Post("/removals", model.NewRemoval{ArchivalGroup: id, Reason: "a test"}))
		refused(outsider.Post("/fixity/checks", model.FixityRequest{Path: id}))
		refused(outsider.Get(id))
	}

	// Knowing a file's digest does not fetch it.
	outsider.Put(own.ID+"/manifest", []model.ManifestFile{{Path: "copy", Digest: v.origin.Digest}}).Expect(http.StatusNoContent)
	assert.Contains(t, outsider.Get(own.ID+"/importjobs/diff").Problem(http.StatusBadRequest).Detail, "neither the workspace nor the group has it")

	v.runImport(t, model.ImportJob{ArchivalGroup: group, ArchivalGroupName: new("Own"), BinariesToAdd: []model.Binary{v.binary(t, home+"/own/a", "a")}})
	outsider.Post(v.Storage+"/export", model.Export{ArchivalGroup: group, Destination: v.deposit.Files + "objects/"}).Expect(http.StatusForbidden)
}

// checkPages holds that a session has no more reach than the token that began it.
func (v *vault) checkPages(t *testing.T, home string, outsider testhost.Caller) {
	if !slices.ContainsFunc(routes(), func(r route.Route) bool { return r.Name == "make-sign-in-link" }) {
		t.Skip("this deployment makes no sign-in links")
	}
	link := testhost.JSON[model.SignInLink](outsider.Post("/sign-in-links", nil), http.StatusCreated)
	browser := outsider.WithToken("")
	cookie, _, _ := strings.Cut(browser.Get(link.URL).Header.Get("Set-Cookie"), ";")
	for _, page := range []string{"", "repository", "repository/" + home, "deposits", "activity", "fixity", "requests", "search?text=" + v.word[1:]} {
		v.assertDiscreet(t, "", browser.Get("/ui/"+page, "Cookie", cookie).Expect(http.StatusOK))
	}
	file := v.group + "/" + vaultFile
	for _, page := range []string{"repository/" + v.group, "download/" + file, "preview/" + file, "deposits/" + names.Base(v.deposit.ID), "fixity/" + names.Base(v.check)} {
		reply := browser.Get("/ui/"+page, "Cookie", cookie)
		assert.Contains(t, []int{http.StatusForbidden, http.StatusNotFound}, reply.Status, page)
		v.assertDiscreet(t, page, reply)
	}
}
