package archivematica_test

import (
	"context"
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/archive"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/table"
)

// holds reports whether any file below a folder has some text in it.
func holds(t testing.TB, folder, text string) bool {
	for _, content := range read(t, folder) {
		if strings.Contains(content, text) {
			return true
		}
	}
	return false
}

func TestMovingCarriesTheBytesAndTheUsage(t *testing.T) {
	s := newSite(t)
	files := bag(t, tree{"objects/a": "the moved bytes"})
	s.write("shared/aip", files)
	require.NoError(t, os.Mkdir(s.path("shared/aip/data/empty"), 0o777))
	folder, ocfl := s.location("AS", "aips"), s.defaultLocation("AS")
	file := s.store("aip/", folder)
	before := s.show(file)
	for _, to := range []string{folder, s.defaultLocation("DS"), "/api/v2/location/" + uuid.NewString()} {
		assert.Equal(t, true, testhost.JSON[object](s.post(file+"move/", object{"location_uuid": id(to)}), http.StatusBadRequest)["error"])
	}
	for _, to := range []string{ocfl, folder, ocfl, folder} {
		assert.Equal(t, "Package moved successfully", s.move(file, to)["result"])
		after := s.show(file)
		assert.Equal(t, []any{to, before["current_path"], before["stored_date"], "UPLOADED", before["size"]},
			[]any{after["current_location"], after["current_path"], after["stored_date"], after["status"], s.show(to)["used"]})
		assert.Equal(t, before["size"], s.show(folder)["used"].(float64)+s.show(ocfl)["used"].(float64))
		assert.Equal(t, []bool{to == ocfl, to == folder}, []bool{holds(t, s.Layout.Root(), "the moved bytes"), holds(t, s.path("aips"), "the moved bytes")})
		assert.Equal(t, files, untar(t, s.text(file+"download/"), "aip"))
	}
	assert.DirExists(t, s.onDisk(file)+"/data/empty")
}

// faulty fails the copies of manifests to a folder, and lets the others be made.
type faulty struct {
	blob.Store
	folder *atomic.Pointer[string]
}

func (f faulty) Copy(ctx context.Context, dst, src blob.URI, want blob.Sum, options blob.CopyOptions) (string, error) {
	if folder := f.folder.Load(); folder != nil && strings.Contains(dst.Path(), *folder) && strings.HasSuffix(dst.Key, "manifest-sha256.txt") {
		return "", errors.New("no space left on device")
	}
	return f.Store.Copy(ctx, dst, src, want, options)
}

func TestAFailedStoreOrMoveLeavesTheSourceAndATrueRecord(t *testing.T) {
	var full atomic.Pointer[string]
	s := newSite(t, testhost.WrapBlobs(func(store blob.Store) blob.Store { return faulty{store, &full} }))
	files := bag(t, tree{"a": "one", "b": "two"})
	s.write("shared/aip", files)
	first, second := s.location("AS", "first"), s.location("AS", "second")
	file := s.store("aip/", first)
	unmoved := func(to, cause string) {
		t.Helper()
		task := s.move(file, to)
		assert.Contains(t, task["error"], cause)
		assert.Equal(t, []any{true, first, "UPLOADED", 0.0}, []any{task["was_error"], s.show(file)["current_location"], s.show(file)["status"], s.show(to)["used"]})
		assert.Empty(t, read(t, s.path("second")))
	}
	for to, folder := range map[string]string{second: s.path("second"), s.defaultLocation("AS"): s.Layout.Dir} {
		full.Store(&folder)
		unmoved(to, "no space left")
		assert.Equal(t, files, read(t, s.onDisk(file)))
		submission := s.submission(uuid.NewString(), "AIP", "aip/", to)
		s.post("file/", submission).Expect(http.StatusInternalServerError)
		assert.Equal(t, "FAIL", s.show("file/" + submission["uuid"].(string))["status"])
		assert.Equal(t, files, read(t, s.path("shared/aip")))
	}
	full.Store(nil)

	require.NoError(t, os.WriteFile(s.onDisk(file)+"/note", []byte("added later"), 0o666))
	unmoved(second, "would be lost")
	require.NoError(t, os.Rename(s.onDisk(file)+"/note", s.onDisk(file)+"/data/a"))
	unmoved(second, "data/a")
	unmoved(s.defaultLocation("AS"), "data/a")
	assert.Equal(t, "added later", read(t, s.onDisk(file))["data/a"])
}

// forgetful applies each change that a stage makes to its job, and then says that it failed.
type forgetful struct {
	table.Store
}

func (f forgetful) Write(ctx context.Context, ops ...table.Op) error {
	err := f.Store.Write(ctx, ops...)
	inJob := slices.ContainsFunc(ops, func(op table.Op) bool { return op.Partition == "job" && op.If != table.Absent })
	if err == nil && inJob {
		return errors.New("the reply was lost")
	}
	return err
}

func TestReplicasFollowTheirAIPThoughEveryStepIsRepeated(t *testing.T) {
	s := newSite(t, testhost.WrapTable(func(store table.Store) table.Store { return forgetful{store} }))
	replicators := []string{s.location("RP", "one"), s.location("RP", "two")}
	location := s.defaultLocation("AS")
	s.Patch("/archivematica/locations/"+id(location), model.ArchivematicaLocationPatch{Replicators: &[]string{id(replicators[0]), id(replicators[1])}}).Expect(http.StatusOK)
	content := pack(t, archive.Tar, "a", bag(t, tree{"x": "replicated bytes"}))
	s.WriteFile("shared/a.tar", content)
	file := s.store("a.tar", location)
	replicas := s.show(file)["replicas"].([]any)
	require.Len(t, replicas, 2)
	for i, uri := range replicas {
		replica := s.show(uri.(string))
		assert.Equal(t, []any{file, replicators[i], "UPLOADED", registry.Quads(id(uri.(string))) + "/a.tar", float64(len(content))},
			[]any{replica["replicated_package"], replica["current_location"], replica["status"], replica["current_path"], s.show(replicators[i])["used"]})
		assert.Contains(t, s.text(uri.(string)+"pointer_file/"), "Replica of the package "+id(file))
		s.requireIntact(uri.(string))
	}

	decision := s.ask(file, "delete_aip")
	approval := model.ArchivematicaDecision{Decision: "approve", Reason: "agreed"}
	s.As(auth.Principal{Agent: "Dashboard", Scopes: []auth.Scope{auth.Admin}}).Post(decision, approval).Expect(http.StatusForbidden)
	s.post(file+"move/", object{"location_uuid": id(s.location("AS", "aips"))}).Expect(http.StatusBadRequest)
	assert.Equal(t, model.ArchivematicaApproved, s.approve(decision).Status)
	s.Post(decision, approval).Expect(http.StatusBadRequest)
	assert.Equal(t, 3, s.list("file/?status=DELETED").Meta.Total)
	assert.Equal(t, 0, s.list("location/?used__gt=0").Meta.Total+s.list("location/?used__lt=0").Meta.Total)
	for _, folder := range []string{s.Layout.Root(), s.Layout.State(), s.path("one"), s.path("two")} {
		assert.False(t, holds(t, folder, "replicated bytes"), folder)
	}
}

func TestOnlyAReviewerDecidesAndAFailedDeletionStaysPending(t *testing.T) {
	s := newSite(t)
	s.write("shared/p", tree{"a": "x"})
	asking := object{"event_reason": "why", "pipeline": id(s.pipeline), "user_id": 1, "user_email": "a@example.org"}
	s.post(s.create("file", s.submission(uuid.NewString(), "DIP", "p/", repository))+"delete_aip/", asking).Expect(http.StatusMethodNotAllowed)
	file := s.store("p/", s.location("AS", "aips"))
	s.post(file+"delete_aip/", object{"event_reason": "why"}).Expect(http.StatusBadRequest)
	s.post(file+"delete_aip/", asking).Expect(http.StatusAccepted)
	s.post(file+"recover_aip/", asking).Expect(http.StatusConflict)
	review := func(reviewer bool, event int) *testhost.Reply {
		key := testhost.JSON[model.ArchivematicaKey](s.Post("/archivematica/keys", model.NewArchivematicaKey{User: "second", Reviewer: reviewer, Replace: true}), http.StatusCreated)
		return s.post(file+"review_aip_deletion/", object{"event_id": event, "decision": "approve", "reason": "agreed"}, "Authorization", "ApiKey second:"+key.APIKey)
	}
	review(false, 1).Expect(http.StatusForbidden)
	review(true, 2).Expect(http.StatusNotFound)

	require.NoError(t, errors.Join(os.Rename(s.path("aips"), s.path("aside")), os.Symlink(s.path("aside"), s.path("aips"))))
	assert.Contains(t, testhost.JSON[object](review(true, 1), http.StatusOK)["error_message"], "still pending")
	assert.Equal(t, "DEL_REQ", s.show(file)["status"])
	require.NoError(t, errors.Join(os.Remove(s.path("aips")), os.Rename(s.path("aside"), s.path("aips"))))
	assert.NotContains(t, testhost.JSON[object](review(true, 1), http.StatusOK), "error_message")
	left, err := os.ReadDir(s.path("aips"))
	require.NoError(t, err)
	assert.Empty(t, left)
}

func TestDamageIsFoundNeverServedAndRecovered(t *testing.T) {
	s := newSite(t)
	files := bag(t, tree{"a": "good bytes", "b": "more"})
	s.write("shared/aip", files)
	s.WriteFile("shared/aip.tar", pack(t, archive.Tar, "aip", files))
	for _, location := range []string{repository, s.location("AS", "aips")} {
		for _, origin := range []string{"aip", "aip.tar"} {
			file := s.store(origin, location)
			searched := filepath.Dir(s.onDisk(file))
			if location == repository {
				searched = s.group(file).Object.Path()
			}
			for path, content := range read(t, searched) {
				require.NoError(t, os.WriteFile(filepath.Join(searched, path), []byte(strings.ReplaceAll(content, "good bytes", "evil bytes")), 0o666))
			}
			v := s.fixity(file)
			assert.Equal(t, new(false), v.Success)
			if origin == "aip" {
				assert.Equal(t, sum("evil bytes"), v.Failures.Files.Changed[0]["actual"])
			} else {
				assert.Equal(t, []any{"Incorrect package checksum", 0}, []any{v.Message, len(v.Failures.Files.Changed)})
			}
			for _, action := range []string{"download/", "extract_file/?relative_path_to_file=aip/data/a"} {
				assert.Contains(t, string(s.get(file+action).Expect(http.StatusInternalServerError).Body), "damaged")
			}

			require.NoError(t, os.RemoveAll(s.path("shared/recover")))
			decision := s.ask(file, "recover_aip")
			assert.Contains(t, s.approve(decision).Error, "put a good copy")
			s.write("shared/recover/"+origin, tree{"data/a": "no bag"})
			assert.Contains(t, s.approve(decision).Error, "not a valid bag")
			assert.Equal(t, "RECOVER_REQ", s.show(file)["status"])
			require.NoError(t, os.RemoveAll(s.path("shared/recover")))
			s.write("shared/recover/aip", files)
			s.WriteFile("shared/recover/aip.tar", read(t, s.path("shared"))["aip.tar"])
			request := s.approve(decision)
			require.Equal(t, model.ArchivematicaApproved, request.Status, request.Error)
			s.requireIntact(file)
			assert.Equal(t, []any{"UPLOADED", registry.Quads(id(file)) + "/" + origin}, []any{s.show(file)["status"], s.show(file)["current_path"]})
			assert.True(t, holds(t, s.path("shared/recover/backup"), "evil bytes"))
			assert.False(t, holds(t, searched, "evil bytes"))
		}
	}
}

func (s *site) register(wanted model.ArchivematicaRegistration) model.ArchivematicaJob {
	s.t.Helper()
	reply := s.Post("/archivematica/registrations", wanted).Expect(http.StatusAccepted)
	s.WaitIdle()
	return testhost.JSON[model.ArchivematicaJob](s.Get(reply.Header.Get("Location")), http.StatusOK)
}

func TestRegisteringChecksPointerFilesAndChangesNothing(t *testing.T) {
	former := newSite(t)
	location := former.location("AS", "aips")
	former.WriteFile("shared/a.zip", pack(t, archive.Zip, "a", bag(t, tree{"x": "y"})))
	former.write("shared/b", bag(t, tree{"x": "y"}))
	files := []string{former.store("a.zip", location), former.store("b/", location), former.store("a.zip", location)}

	s := newSite(t, testhost.Settings(func(s *host.Settings) { s.BatchSize = 1 }))
	s.write("store", read(t, former.path("aips")))
	s.write("store", tree{"transferBacklog/originals/t-" + uuid.NewString() + "/a": "", registry.Quads(id(files[2])) + "/a.zip": "rotten"})
	for _, file := range []string{files[0], files[2]} {
		s.WriteFile("pointers/"+registry.Quads(id(file))+"/pointer."+id(file)+".xml", former.text(file+"pointer_file/"))
	}
	before := read(t, s.path("store"))
	job := s.register(model.ArchivematicaRegistration{Store: s.path("store"), Pointers: s.path("pointers")})
	assert.Equal(t, "2 registered, 0 already known, 1 could not be registered", job.Result)
	require.Len(t, job.Errors, 1)
	assert.Contains(t, job.Errors[0].Message, "pointer file says")
	assert.Equal(t, before, read(t, s.path("store")))
	assert.Contains(t, s.register(model.ArchivematicaRegistration{Store: s.path("store/transferBacklog"), Purpose: "BL"}).Result, "1 registered")
	s.Post("/archivematica/registrations", model.ArchivematicaRegistration{Store: s.path("typo")}).Expect(http.StatusBadRequest)

	ocfl := s.defaultLocation("AS")
	for _, file := range files[:2] {
		assert.Equal(t, s.pipeline, s.show(file)["origin_pipeline"])
		assert.Equal(t, false, s.move(file, ocfl)["was_error"])
	}

	// With the table of packages lost, the storage root alone restores their records.
	shown := s.show(files[0])
	for _, partition := range []string{"package", "packages", "tally", "claims:" + id(ocfl)} {
		for item, err := range s.Table.Query(t.Context(), table.Query{Table: table.Packages, Partition: partition}) {
			require.NoError(t, errors.Join(err, s.Table.Write(t.Context(), table.Delete(item.Key, table.Always))))
		}
	}
	s.get(files[0]).Expect(http.StatusNotFound)
	assert.Contains(t, s.register(model.ArchivematicaRegistration{Store: id(ocfl)}).Result, "2 registered")
	assert.Equal(t, shown["current_full_path"], s.onDisk(files[0]))
	s.requireIntact(files[0])
	s.requireIntact(files[1])
}
