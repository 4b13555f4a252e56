package preservation_test

import (
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/functions/preservation"
	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/deposit"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/table"
)

func TestTemplatesFurnishTheWorkspace(t *testing.T) {
	s := start(t)
	for template, want := range map[string][]string{
		"None": nil, "RootLevel": {"metadata/", "mets.xml", "objects/"}, "BagIt": {"data/metadata/", "data/mets.xml", "data/objects/"},
	} {
		reply := s.Post("/deposits", `{"Type": "Deposit", "TEMPLATE": "`+strings.ToLower(template)+`", "active": "true", "archivalGroupName": "A <name>"}`)
		w := s.open(reply)
		assert.Equal(t, w.ID, reply.Header.Get("Location"))
		assert.Equal(t, want, keys(readTree(t, w.dir)))
		assert.Equal(t, []any{template, model.DepositNew, true, w.uri("").Folder()}, []any{w.Template, w.Status, w.Active, w.Files})
		assert.Equal(t, w.Deposit, w.now())
		if want != nil {
			assert.Equal(t, *w.METSETag, s.Get(w.ID+"/mets").Header.Get("ETag"))
			assert.Contains(t, w.mets(), "A &lt;name&gt;")
		}
	}
}

func TestBadDepositIsRefused(t *testing.T) {
	s := start(t)
	s.preserve(book, tree{"objects/a": "a"})
	for _, bad := range []struct {
		request model.DepositRequest
		status  int
	}{
		{model.DepositRequest{Template: "Zip"}, http.StatusBadRequest},
		{model.DepositRequest{ArchivalGroup: "lib/book"}, http.StatusBadRequest},
		{model.DepositRequest{ArchivalGroup: s.id("")}, http.StatusBadRequest},
		{model.DepositRequest{SubmissionText: strings.Repeat("x", deposit.MaxSubmissionText+1)}, http.StatusBadRequest},
		{model.DepositRequest{ArchivalGroup: s.id("lib")}, http.StatusConflict},
		{model.DepositRequest{ArchivalGroup: s.id(book + "/objects")}, http.StatusConflict},
	} {
		s.Post("/deposits", bad.request).Problem(bad.status)
	}
	assert.Equal(t, 1, get[model.DepositList](s, "/deposits?showAll=true").Total)
	s.Get("/deposits/nothing").Problem(http.StatusNotFound)
}

func TestGroupHasOneActiveDeposit(t *testing.T) {
	s := start(t)
	var racers sync.WaitGroup
	replies := make([]*testhost.Reply, 6)
	for i := range replies {
		racers.Go(func() {
			replies[i] = s.Post("/deposits", model.DepositRequest{Template: "RootLevel", ArchivalGroup: s.id(book)})
		})
	}
	racers.Wait()
	list := get[model.DepositList](s, "/deposits")
	require.Equal(t, 1, list.Total)
	first := list.Deposits[0]
	for _, reply := range replies {
		if reply.Header.Get("Location") != first.ID {
			assert.Contains(t, reply.Problem(http.StatusConflict).Detail, first.ID)
		}
	}
	workspaces, err := filepath.Glob(filepath.Join(s.Layout.Working(), "deposits", "*"))
	require.NoError(t, err)
	assert.Len(t, workspaces, 1, "the losers leave nothing behind")

	second := s.deposit(model.TemplateNone, "")
	s.Patch(second.ID, model.DepositRequest{ArchivalGroup: s.id(book)}).Problem(http.StatusConflict)
	s.Put(first.ID+"/deactivate", nil).Expect(http.StatusNoContent)
	s.Patch(first.ID, model.DepositRequest{SubmissionText: "late"}).Problem(http.StatusConflict)
	s.Patch(second.ID, model.DepositRequest{ArchivalGroup: s.id(book)}).Expect(http.StatusOK)
	s.Put(first.ID+"/activate", nil).Problem(http.StatusConflict)
	s.Delete(second.ID).Expect(http.StatusNoContent)
	s.Put(first.ID+"/activate", nil).Expect(http.StatusNoContent)
	assert.True(t, get[model.Deposit](s, first.ID).Active)
}

func TestPatchAndDelete(t *testing.T) {
	s := start(t)
	w := s.open(s.Post("/deposits", model.DepositRequest{Template: "RootLevel", ArchivalGroupName: "First", SubmissionText: "Note"}))
	w.filesystem("")
	whole := w.Deposit
	whole.ArchivalGroup, whole.ArchivalGroupName, whole.SubmissionText, whole.Status = new(s.id(book)), new("Second"), new(" "), model.DepositPreserved
	patched := testhost.JSON[model.Deposit](s.agent("ann").Patch(w.ID, whole), http.StatusOK)
	assert.Equal(t, []string{s.id(book), "Second", "Note", model.DepositNew, s.PreservationURL + "/agents/ann"},
		[]string{*patched.ArchivalGroup, *patched.ArchivalGroupName, *patched.SubmissionText, patched.Status, *patched.LastModifiedBy})
	assert.Contains(t, get[[]string](s, "/agents"), *patched.LastModifiedBy)
	w.succeed()

	s.Delete(w.ID).Expect(http.StatusNoContent)
	s.Delete(w.ID).Problem(http.StatusNotFound)
	assert.NoDirExists(t, w.dir)
	assert.NoDirExists(t, filepath.Join(s.Layout.State(), "deposits", names.Base(w.ID)))
	left, err := table.Values[any](t.Context(), s.Table, table.Query{Table: table.Deposits, Partition: "deposit:" + names.Base(w.ID)})
	require.NoError(t, err)
	assert.Empty(t, left)
	assert.Equal(t, "Second", get[model.Container](s, s.id(book)).Name)
}

// changers are a request to each route that changes a deposit, other than its lock.
var changers = []string{
	"PATCH ", "DELETE ", "PUT /deactivate", "POST /folders", "PUT /manifest", "POST /uploads", "POST /uploads/complete", "POST /uploads/abort",
	"POST /mets", "POST /mets/delete", "PUT /mets/access", "POST /importjobs",
}

func TestLockKeepsOthersOut(t *testing.T) {
	s := start(t)
	w, ann, bob := s.deposit(model.TemplateRootLevel, book), s.agent("ann"), s.agent("bob")
	ann.Post(w.ID+"/lock", nil).Expect(http.StatusNoContent)
	locked := w.now()
	ann.Post(w.ID+"/lock", nil).Expect(http.StatusNoContent)
	assert.Equal(t, locked, w.now())
	assert.Equal(t, s.PreservationURL+"/agents/ann", *locked.LockedBy)
	for _, request := range append([]string{"POST /lock"}, changers...) {
		method, path, _ := strings.Cut(request, " ")
		assert.Contains(t, bob.Do(method, w.ID+path, nil).Problem(http.StatusConflict).Detail, "locked by ann", request)
	}
	ann.Patch(w.ID, model.DepositRequest{SubmissionText: "mine"}).Expect(http.StatusOK)
	bob.Post(w.ID+"/lock?force=true", nil).Expect(http.StatusNoContent)
	ann.Patch(w.ID, nil).Problem(http.StatusConflict)
	for range 2 {
		ann.Delete(w.ID + "/lock").Expect(http.StatusNoContent)
	}
	assert.Nil(t, w.now().LockDate)
}

func TestConfinedCallerKnowsNothingOfOtherDeposits(t *testing.T) {
	s := start(t)
	theirs, undecided := s.preserve(book, tree{"objects/a": "a"}), s.deposit(model.TemplateRootLevel, "")
	s.deposit(model.TemplateNone, "library/near-miss")
	job := names.Base(get[[]model.ImportJobResult](s, theirs.ID+"/importjobs/results")[0].ID)
	ann := s.agent("ann", "lib/ann")
	reader := s.As(auth.Principal{Agent: "reader", Scopes: []auth.Scope{auth.Read}})
	for _, r := range preservation.Unit().Routes {
		assert.NotEmpty(t, r.Summary, r.Name)
		path := strings.Replace(r.Path, "{job}", job, 1)
		for _, w := range []*work{theirs, undecided} {
			if strings.Contains(path, "{id}") {
				reply := ann.Do(r.Method, strings.Replace(path, "{id}", names.Base(w.ID), 1), nil)
				assert.Contains(t, reply.Problem(http.StatusNotFound).Detail, "there is no deposit", r.Name)
			}
		}
		if r.Method != http.MethodGet {
			reader.Do(r.Method, strings.Replace(path, "{id}", names.Base(undecided.ID), 1), nil).Problem(http.StatusForbidden)
		}
	}
	outside := model.DepositRequest{ArchivalGroup: s.id(book)}
	ann.Post("/deposits", outside).Problem(http.StatusForbidden)
	ann.Post("/deposits/export", outside).Problem(http.StatusForbidden)
	ann.Post("/activity/archivalgroups/collection", model.Activity{Object: model.ActivityObject{ID: s.id(book)}}).Problem(http.StatusForbidden)
	own := s.open(ann.Post("/deposits", nil))
	ann.Patch(own.ID, outside).Problem(http.StatusForbidden)
	shared := s.deposit(model.TemplateNone, "lib/ann/thesis")
	for query, want := range map[string][]string{"": {shared.ID, own.ID}, "showAll=true": {shared.ID, own.ID}, "showAll=true&archivalGroupPath=lib/book": nil} {
		list := testhost.JSON[model.DepositList](ann.Get("/deposits?"+query), http.StatusOK)
		assert.Equal(t, want, ids(list), query)
		assert.Len(t, want, list.Total)
	}
}

func TestInactiveDepositExpires(t *testing.T) {
	s := start(t)
	done, busy := s.preserve(book, tree{"objects/a": "a"}), s.deposit(model.TemplateRootLevel, "")
	s.Run("expire-deposits")
	assert.DirExists(t, done.dir)

	s.Restart(testhost.Settings(func(s *host.Settings) { s.DepositExpiry = time.Microsecond }))
	s.Run("expire-deposits")
	assert.NoDirExists(t, done.dir)
	assert.DirExists(t, busy.dir)
	assert.Equal(t, model.DepositArchived, done.now().Status)
	assert.Equal(t, []string{done.ID}, ids(get[model.DepositList](s, "/deposits?archived=true")))
	assert.Len(t, get[[]model.ImportJobResult](s, done.ID+"/importjobs/results"), 1)
	s.Put(done.ID+"/activate", nil).Problem(http.StatusConflict)
}

func TestDepositFromIdentifier(t *testing.T) {
	const record = `{"id": "t2sjhy5d", "catirn": 1001, "title": "A manuscript", "repositoryuri": "https://elsewhere.example/repository/lib/t2sjhy5d"}`
	service := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, ok := map[string]string{
			"/api/v1/ids/t2sjhy5d":         record,
			"/api/v1/ids/homeless":         `{"id": "homeless"}`,
			"/api/v1/ids/garbled":          `<html>`,
			"/api/v1/ids?q=1001&s=catirn":  `{"query": {}, "results": [` + record + `]}`,
			"/api/v1/ids?q=twice&s=catirn": `{"results": [` + record + `, ` + record + `]}`,
			"/api/v1/ids?q=a%26b&s=catirn": `{"results": []}`,
		}[r.URL.RequestURI()]
		if r.Header.Get("X-API-KEY") != "key" {
			w.WriteHeader(http.StatusUnauthorized)
		} else if !ok {
			w.WriteHeader(http.StatusNotFound)
		}
		_, _ = w.Write([]byte(body))
	}))
	t.Cleanup(service.Close)
	s := start(t)
	ask := func(schema, value string) *testhost.Reply {
		return s.Post("/deposits/from-identifier", model.SchemaAndValue{Schema: schema, Value: value, Template: "RootLevel"})
	}
	assert.Contains(t, ask("id", "t2sjhy5d").Problem(http.StatusNotImplemented).Detail, "MUNIMENT_IDENTITY_URL")
	s.Restart(testhost.Settings(func(s *host.Settings) { s.IdentityURL = service.URL }))
	assert.Contains(t, ask("id", "t2sjhy5d").Problem(http.StatusBadGateway).Detail, "refused our key")
	s.Restart(testhost.Secret(host.SecretIdentityKey, "key"))

	for schema, value := range map[string]string{"id": "t2sjhy5d", "CatIRN": "1001"} {
		w := s.open(ask(schema, value))
		assert.Equal(t, []string{s.id("lib/t2sjhy5d"), "A manuscript", "RootLevel"}, []string{*w.ArchivalGroup, *w.ArchivalGroupName, w.Template})
		s.Delete(w.ID).Expect(http.StatusNoContent)
	}
	ask("id", "unknown").Problem(http.StatusNotFound)
	ask("catirn", "a&b").Problem(http.StatusNotFound)
	ask("", "x").Problem(http.StatusBadRequest)
	for schema, value := range map[string]string{"catirn": "twice", "id": "homeless", "pid": "garbled"} {
		ask(schema, value).Problem(http.StatusBadGateway)
	}
}

func TestPipelineJobsAreShownAndHoldTheDeposit(t *testing.T) {
	s := start(t)
	w, ann := s.deposit(model.TemplateRootLevel, book), auth.Principal{Agent: "ann"}
	id, job, h := names.Base(w.ID), names.Mint(), s.Host.Host.Host
	require.NoError(t, deposit.BeginPipeline(t.Context(), h, ann, id, job))
	assert.Equal(t, fault.Conflict, fault.KindOf(deposit.BeginPipeline(t.Context(), h, ann, id, names.Mint())))
	assert.Equal(t, model.StatusWaiting, w.now().PipelineJobs[0].Status)
	w.tryDiff().Problem(http.StatusConflict)

	require.NoError(t, deposit.UpdatePipeline(t.Context(), h, id, job, func(run *deposit.PipelineJob) {
		run.Status, run.Finished, run.Errors = model.StatusCompletedWithErrors, host.Now(), []string{"no objects"}
	}))
	results := get[[]model.ProcessPipelineResult](s, w.ID+"/pipelinerunjobs")
	require.Len(t, results, 1)
	assert.Equal(t, []string{job, "ann", "no objects"}, []string{results[0].JobID, results[0].RunUser, results[0].Errors[0].Message})
	assert.Equal(t, results[0], get[model.ProcessPipelineResult](s, results[0].ID))
	w.diff()
}
