package e2e

import (
	"fmt"
	"html"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/host/local"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// outside is a folder beside the allow-list and the data directory, which nothing may read or change.
type outside struct {
	*deployment
	dir   string
	files tree
}

func (d *deployment) outside(t *testing.T) *outside {
	localOnly(t)
	// The file is a job, so that reading it as one would show.
	o := &outside{d, filepath.Join(d.base, "allowed-"+names.Mint()), tree{"file": `{"archivalGroup": "kept out of reach"}`}}
	o.files.writeTo(t, o.dir)
	t.Cleanup(func() { assert.Equal(t, o.files, readTree(t, o.dir)) })
	return o
}

// ways returns every spelling of the way from a folder to the outside, and leaves a link in the folder for the last.
func (o *outside) ways(t *testing.T, from string) []string {
	require.NoError(t, os.MkdirAll(filepath.Join(from, "sub"), 0o777))
	require.NoError(t, os.Symlink(o.dir, filepath.Join(from, "link")))
	up, err := filepath.Rel(from, o.dir)
	require.NoError(t, err)
	ways := []string{up, "./" + up, "sub/../" + up, o.dir}
	for _, pair := range [][2]string{{"..", "%2e%2E"}, {"..", "%252e%252e"}, {"/", "%2F"}, {"/", `\`}, {"/", "//"}} {
		ways = append(ways, strings.ReplaceAll(up, pair[0], pair[1]))
	}
	return append(ways, "link")
}

func (o *outside) assertUnread(t *testing.T, way string, reply *testhost.Reply) {
	t.Helper()
	assert.NotEqual(t, http.StatusInternalServerError, reply.Status, way)
	assert.NotContains(t, string(reply.Body), "kept out of reach", way)
	assert.NotContains(t, string(reply.Body), digest(o.files["file"]), way)
}

func (d *deployment) workspaceFolder(t testing.TB, deposit *model.Deposit) string {
	return filepath.Join(local.Layout{Dir: d.Data}.Working(), workspaceOf(t, deposit).Key)
}

func TestNoOriginOrDestinationLeavesTheAllowList(t *testing.T) {
	t.Parallel()
	o := use(t).outside(t)
	api, container, from := o.http(t), o.container(t), o.scratch()
	kept := model.ImportJob{ArchivalGroup: o.Client.ID(container + "/kept"), ArchivalGroupName: new("Kept"), BinariesToAdd: []model.Binary{o.binary(t, container+"/kept/file", "changed")}}
	require.Empty(t, o.runImport(t, kept).Errors)
	places := []string{blob.File(o.dir).String(), o.dir, "file://localhost" + o.dir}
	for _, way := range o.ways(t, from.Path()) {
		places = append(places, from.String()+"/"+way)
	}
	for i, place := range places {
		o.assertUnread(t, place, api.Post(o.Storage+"/import", model.ImportJob{JobLocation: place + "/file"}).Expect(http.StatusBadRequest))

		group := o.Client.ID(fmt.Sprint(container, "/", i))
		job := model.ImportJob{ArchivalGroup: group, ArchivalGroupName: new("Copy"), BinariesToAdd: []model.Binary{{Resource: model.Resource{ID: group + "/copy"}, Origin: place + "/file"}}}
		result, err := o.Client.Import(t.Context(), &job)
		if err == nil {
			_, err = o.Client.AwaitImport(t.Context(), result.ID, nil)
		}
		assert.Error(t, err, place)
		api.Get(group).Expect(http.StatusNotFound)

		// A spelling that is only an odd name is exported to a folder of that name.
		export, err := o.Client.Export(t.Context(), container+"/kept", "", place)
		if err == nil {
			_, err = o.Client.AwaitExport(t.Context(), export.ID, nil)
		}
		assert.True(t, err != nil || strings.Contains(place, "%25") || strings.Contains(place, `\`), place)
	}
}

func TestNothingInADepositLeavesItsWorkspace(t *testing.T) {
	t.Parallel()
	o := use(t).outside(t)
	api, container := o.http(t), o.container(t)
	begin := func(t *testing.T, template string) (*model.Deposit, string) {
		deposit, err := o.Client.CreateDeposit(t.Context(), model.DepositRequest{Template: template, ArchivalGroup: o.Client.ID(container + "/" + names.Mint())})
		require.NoError(t, err)
		return deposit, o.workspaceFolder(t, deposit)
	}

	t.Run("paths in requests", func(t *testing.T) {
		deposit, dir := begin(t, model.TemplateRootLevel)
		api, stranger := api.For(t), api.For(t).WithToken("")
		for _, way := range o.ways(t, filepath.Join(dir, "objects")) {
			for _, path := range []string{way + "/file", "objects/" + way + "/file"} {
				send := func(method, url string, body any) *testhost.Reply {
					etag := api.Get(deposit.ID + "/mets").Header.Get("ETag")
					reply := patiently(t, func() *testhost.Reply { return api.Do(method, deposit.ID+url, body, "If-Match", etag) })
					o.assertUnread(t, url+" "+path, reply)
					return reply
				}
				if reply := send(http.MethodPost, "/downloads", model.DownloadRequest{Paths: []string{path}}); reply.Status == http.StatusOK {
					o.assertUnread(t, path, stranger.Get(testhost.JSON[model.Downloads](reply, http.StatusOK).URLs[0]))
				}
				send(http.MethodPost, "/importjobs", model.ImportJob{JobLocation: deposit.Files + path})
				send(http.MethodPost, "/mets", []string{path})
				send(http.MethodPost, "/folders", model.Folders{Paths: []string{path + "-folder"}})
				send(http.MethodPost, "/mets/delete", model.DeleteSelection{DeleteFromDepositFiles: true, Items: []model.DeleteItem{{Path: path}}})
				if reply := send(http.MethodPost, "/uploads", model.UploadRequest{Files: []model.UploadFile{{Path: path, Size: 1}}}); reply.Status == http.StatusOK {
					stranger.Put(testhost.JSON[model.Uploads](reply, http.StatusOK).Uploads[0].URL, "x")
				}
			}
		}
		o.assertUnread(t, "the METS", api.Get(deposit.ID+"/mets"))
		o.assertUnread(t, "the files", api.Get(deposit.ID+"/filesystem?refresh=true"))
	})

	t.Run("a signed URL fits one key", func(t *testing.T) {
		deposit, _ := begin(t, model.TemplateNone)
		other, _ := begin(t, model.TemplateNone)
		url := testhost.JSON[model.Uploads](api.Post(deposit.ID+"/uploads", model.UploadRequest{Files: []model.UploadFile{{Path: "a", Size: 1}}}), http.StatusOK).Uploads[0].URL
		for _, key := range []string{names.Base(other.ID), names.Base(deposit.ID) + "/../" + names.Base(other.ID)} {
			assert.GreaterOrEqual(t, api.WithToken("").Put(strings.Replace(url, names.Base(deposit.ID), key, 1), "x").Status, http.StatusBadRequest)
		}
		assert.Empty(t, o.read(t, workspaceOf(t, other)))
		api.WithToken("").Put(url, "x").Expect(http.StatusOK)
	})

	// Each listing gives the file's true digest, so that only its place can be the reason.
	sum := digest(o.files["file"])
	for kind, list := range map[string]func(path string) tree{
		"METS": func(path string) tree {
			return tree{"data/sub/a": "a", "mets.xml": `<mets xmlns="http://www.loc.gov/METS/" xmlns:x="http://www.w3.org/1999/xlink"><fileSec><fileGrp>` +
				`<file ID="F" CHECKSUMTYPE="SHA-256" CHECKSUM="` + sum + `"><FLocat x:href="` + html.EscapeString(path) + `"/></file>` +
				`</fileGrp></fileSec><structMap><div><fptr FILEID="F"/></div></structMap></mets>`}
		},
		"bag": func(path string) tree {
			return tree{"data/sub/a": "a", "bagit.txt": "BagIt-Version: 1.0\nTag-File-Character-Encoding: UTF-8\n", "manifest-sha256.txt": digest("a") + "  data/sub/a\n" + sum + "  " + path + "\n"}
		},
	} {
		t.Run("paths in a "+kind, func(t *testing.T) {
			deposit, dir := begin(t, model.TemplateNone)
			ways := o.ways(t, filepath.Join(dir, "data"))
			require.NoError(t, os.Remove(filepath.Join(dir, "data", "link")))
			for _, way := range append([]string{blob.File(o.dir).String()}, ways...) {
				if way == "link" {
					require.NoError(t, os.Symlink(o.dir, filepath.Join(dir, "data", "link")))
				}
				if !strings.Contains(way, o.dir) {
					way = "data/" + way
				}
				list(way+"/file").writeTo(t, dir)
				job, err := o.Client.Diff(t.Context(), deposit.ID)
				if err != nil || kind == "bag" {
					assert.Contains(t, []int{http.StatusBadRequest, http.StatusUnprocessableEntity}, client.Status(err), "%s: %v", way, err)
					assert.Regexp(t, regexp.QuoteMeta(filepath.Base(o.dir))+"|link", err, "the refusal names the path")
					continue
				}
				for _, added := range job.BinariesToAdd {
					assert.NotEqual(t, sum, added.Digest, way)
				}
			}
		})
	}
}
