package e2e

import (
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/functions/ui/web"
	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// reloadUntil loads a page until it has all the words.
func (b *tab) reloadUntil(words ...string) {
	b.t.Helper()
	eventually(b.t, "the page says "+strings.Join(words, ", "), func() bool {
		b.do(chromedp.Reload())
		text, all := b.text(), true
		for _, word := range words {
			all = all && strings.Contains(text, word)
		}
		return all
	})
}

// failedDeposit returns a deposit whose import failed, since a file is not what its METS says.
func (d *deployment) failedDeposit(t *testing.T, path, name string, files tree, wrong string) *model.Deposit {
	ctx := t.Context()
	deposit, err := d.Client.CreateDeposit(ctx, model.DepositRequest{Template: model.TemplateRootLevel, ArchivalGroup: d.Client.ID(path), ArchivalGroupName: name})
	require.NoError(t, err)
	workspace, err := blob.Parse(strings.TrimSuffix(deposit.Files, "/"))
	require.NoError(t, err)
	var items []model.METSItem
	for file, content := range files {
		// Written in the folder, a file has no checksum from S3, so only the import finds it out.
		require.NoError(t, os.WriteFile(filepath.Join(d.Data, "s3", workspace.Bucket, workspace.Key, file), []byte(content), 0o666))
		if file == wrong {
			content += "and more"
		}
		items = append(items, model.METSItem{Path: file, Digest: digest(content), ContentType: "text/plain"})
	}
	_, err = d.Client.AddToMETS(ctx, deposit.ID, *deposit.METSETag, items)
	require.NoError(t, err)
	_, err = d.Client.ExecuteDiff(ctx, deposit.ID, client.ExecuteOptions{})
	require.NoError(t, err)
	return deposit
}

func TestUIShowsWhatNeedsAttention(t *testing.T) {
	t.Parallel()
	testenv.Tool(t, "clamscan")
	const virus, group = "this stands for a virus", "library/estate-maps"
	signatures := filepath.Join(tree{"test.hsb": digest(virus) + ":" + strconv.Itoa(len(virus)) + ":Test.Virus\n"}.write(t), "test.hsb")
	d := serve(t, "--iiif", "library", "--clam-database", signatures)
	b := d.openTab(t)
	b.signIn("registrar", "admin")
	b.sees("Nothing is preserved yet", "All is well")
	b.audit("home-empty")
	for _, page := range []string{"deposits", "activity", "requests", "search", "nowhere"} {
		b.open(page)
		b.audit(page + "-empty")
	}

	estate := pictures(t).under("plates")
	maps.Copy(estate, tree{"catalogue.csv": "plate,title\n1,Hills\n", "notes/provenance.txt": "Given with the house.\n"})
	d.cli(t, "ingest", estate.write(t), group, "--name", "Estate maps and seals")
	estate["catalogue.csv"] += "2,Seal\n"
	d.cli(t, "ingest", estate.write(t), group)
	leases := tree{"torn.tif": "II*\x00 and no more"}
	for n := range 205 {
		leases["lease "+strconv.Itoa(n+1)+".txt"] = "a lease"
	}
	d.cli(t, "ingest", leases.write(t), "library/leases", "--name", "Leases")
	b.open("repository/library")
	b.audit("container")
	b.follow("Estate maps and seals")
	b.reloadUntil("/iiif/" + group + "/manifest")
	b.audit("group")
	for _, name := range []string{"IIIF", "METS", "Fixity", "Images"} {
		b.follow(name)
		b.until("nothing is being built", "() => !document.querySelector('[data-live]')")
		b.audit("group-" + strings.ToLower(name))
	}
	b.follow("hills.tif")
	b.audit("file-image")
	b.until("the TIFF is shown at its own size", "() => document.querySelector('main img').naturalWidth == 900")
	b.open("repository/library/leases?tab=images")
	b.audit("group-bad-image")
	b.follow("Files")
	b.follow("objects")
	b.follow("Next")
	b.sees("201–206 of 206", "lease 205.txt")
	b.audit("group-paged")

	// Damage, a failed import, a removal and an Archivematica request all call for a person.
	found, err := d.Client.Browse(t.Context(), group+"/objects/catalogue.csv", "")
	require.NoError(t, err)
	stored, err := blob.Parse(found.Binary.Origin)
	require.NoError(t, err)
	eventually(t, "the replica has caught up", func() bool {
		replicas, err := d.Client.Replicas(t.Context())
		return err == nil && replicas[0].InSync
	})
	require.NoError(t, os.Remove(stored.Path()))
	require.NoError(t, os.WriteFile(stored.Path(), []byte("rot"), 0o666))
	b.open("repository/" + group)
	b.follow("Check now")
	b.await("Damage was found")
	b.sees("objects/catalogue.csv")
	b.audit("check")
	deposit := d.failedDeposit(t, "library/minutes", "Vestry minutes", tree{"objects/1891.txt": "minutes", "objects/1892.txt": "torn", "objects/macro.txt": virus}, "objects/1892.txt")
	_, err = d.Client.RequestRemoval(t.Context(), "library/leases", "Deposited in error")
	require.NoError(t, err)
	site, aip := d.amPipeline(t), uuid.New()
	d.put(t, site.shared.Join("survey.tar"), amTar(t, "survey", amBag(t, "a survey")))
	site.store(aip, "survey.tar", "/api/v2/location/"+site.location("AS", d.scratch()).String()+"/")
	site.call(http.MethodPost, "file/"+aip.String()+"/delete_aip/", map[string]any{"event_reason": "A duplicate", "pipeline": site.pipeline, "user_id": 1, "user_email": "archives@example.org"}).Expect(http.StatusAccepted)
	b.follow("Home")
	b.reloadUntil("Damaged", "Import failed", "Remove a group", "Delete an Archivematica package", "TIFF image")
	b.audit("home")

	b.follow("library/minutes")
	b.sees("Nothing was preserved", "objects/1892.txt")
	b.audit("import-failed")
	b.follow("Back to the deposit")
	b.follow("Run the pipeline")
	b.await("A virus scan found something in 1 file")
	b.sees("Virus: Test.Virus", "In the last import")
	b.audit("deposit-troubled")
	b.follow("macro.txt")
	b.audit("deposit-item")
	b.open("deposits/" + names.Base(deposit.ID))
	b.press("Choose objects/1892.txt", " ")
	b.follow("Add to METS")
	b.follow("Preview the import")
	b.press("Preserve the infected files", " ")
	b.audit("import-infected")
	b.follow("Run the import")
	b.await("registrar chose to preserve infected files")
	b.open("deposits?status=all")
	b.sees("Vestry minutes")
	b.audit("deposits")

	b.follow("Fixity")
	b.audit("fixity")
	b.follow(group)
	b.audit("group-damaged")
	b.follow("Repair from a replica")
	b.await("all of it was repaired")
	b.follow("Requests")
	b.audit("requests")
	for range 2 {
		b.follow("Waiting")
		b.fill("Your reason", "Agreed")
		b.do(chromedp.Click(chromedp.CSS("[name=sure]")))
		b.follow("Approve")
		b.sees("Approved.")
		b.until("it has been carried out", "() => !document.querySelector('[data-live]')")
	}
	b.audit("requests-decided")
	assert.Equal(t, "DELETED", site.status(aip))
	b.follow("Activity")
	b.sees("Removed")
	b.audit("activity")
	b.follow("Home")
	b.reloadUntil("All is well")

	b.open("repository/" + group + "?version=v1")
	b.follow("Export to a deposit")
	b.await("catalogue.csv")
	b.follow("Edit details")
	b.fill("Note", "For the reading room")
	b.audit("deposit-details")
	b.follow("Save")
	b.sees("For the reading room", "Exported from")
	b.follow("Delete deposit")
	b.follow("Delete deposit")
	b.sees("The deposit has been deleted")
	b.auditPassingPages()
}

// auditPassingPages holds still the pages that are otherwise gone before they can be checked.
func (b *tab) auditPassingPages() {
	site, err := web.New("/ui")
	require.NoError(b.t, err)
	pages := map[string]*web.Page{
		"working":  {Title: "Reading the files", Data: "Digests are being computed."},
		"sign-out": {Title: "Signing out", Data: "/"},
		"check": {Title: "Fixity check", Data: struct {
			*model.FixityCheck
			More string
		}{FixityCheck: &model.FixityCheck{Progress: &model.Progress{Files: 1, TotalFiles: 3, Bytes: 1e6, TotalBytes: 3e6}}}},
	}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if asset, ok := strings.CutPrefix(r.URL.Path, "/ui/assets/"); !ok {
			assert.NoError(b.t, site.Render(w, r.URL.Path[1:], pages[r.URL.Path[1:]]))
		} else if !strings.HasSuffix(asset, ".js") {
			assert.NoError(b.t, site.SendAsset(w, r, asset))
		}
	}))
	defer server.Close()
	for name := range pages {
		b.open(server.URL + "/" + name)
		b.audit("passing-" + name)
	}
}
