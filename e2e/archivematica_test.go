package e2e

import (
	"archive/tar"
	"bytes"
	"cmp"
	"encoding/json"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.artefactual.dev/ssclient"
	"go.artefactual.dev/ssclient/kiota/models"

	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/bagit"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

// amSite is a pipeline with a shared directory of its own, and the user that it calls as.
type amSite struct {
	*ssclient.Client
	t        *testing.T
	d        *deployment
	url      string
	key      model.ArchivematicaKey
	pipeline uuid.UUID
	shared   blob.URI
	// processing is the shared directory's location.
	processing *models.Location
}

func (d *deployment) amUser(t *testing.T, flags ...string) *amSite {
	keys, err := d.Client.ArchivematicaKeys(t.Context())
	require.NoError(t, err)
	s := &amSite{t: t, d: d, url: keys.URL}
	if d.Archivematica != nil {
		s.url = cmp.Or(d.Archivematica.URL, s.url)
	}
	s.key = decode[model.ArchivematicaKey](t, d.cli(t, append([]string{"archivematica", "key", "create", "e2e-" + names.Mint(), "--json"}, flags...)...))
	s.Client, err = ssclient.New(ssclient.Config{BaseURL: s.url, Username: s.key.User, Key: s.key.APIKey, HTTPClient: &http.Client{Transport: transport.Transport}})
	require.NoError(t, err)
	return s
}

func (d *deployment) amPipeline(t *testing.T) *amSite {
	s := d.amUser(t, "--reviewer")
	s.pipeline, s.shared = uuid.New(), d.scratch()
	s.create("pipeline", map[string]any{"uuid": s.pipeline, "description": t.Name() + s.key.User, "create_default_locations": true, "shared_path": s.shared.String()})
	list, err := s.Locations().List(t.Context(), ssclient.ListLocationsQuery{PipelineID: &s.pipeline, Purpose: new(models.CP_LOCATIONPURPOSE)})
	require.NoError(t, err)
	require.Len(t, list.GetObjects(), 1)
	s.processing = list.GetObjects()[0].(*models.Location)
	return s
}

// call makes one of the calls that ssclient lacks.
func (s *amSite) call(method, path string, body any) *testhost.Reply {
	caller := testhost.NewCaller(s.t, &http.Client{Transport: transport.Transport, Timeout: patience}, "")
	return caller.Do(method, s.url+"/api/v2/"+path, body, "Authorization", "ApiKey "+s.key.User+":"+s.key.APIKey)
}

func (s *amSite) create(resource string, body map[string]any) uuid.UUID {
	return testhost.JSON[struct{ UUID uuid.UUID }](s.call(http.MethodPost, resource+"/", body), http.StatusCreated).UUID
}

func (s *amSite) location(purpose string, folder blob.URI) uuid.UUID {
	return s.create("location", map[string]any{"space": s.processing.GetSpace(), "purpose": purpose, "relative_path": folder.Key, "pipeline": []uuid.UUID{s.pipeline}})
}

func (s *amSite) store(id uuid.UUID, name, location string) {
	s.create("file", map[string]any{
		"uuid": id, "package_type": "AIP", "origin_pipeline": s.pipeline, "origin_location": s.processing.GetResourceUri(), "origin_path": name,
		"current_location": location, "current_path": name,
	})
}

func amBag(t *testing.T, payload string) tree {
	tags, err := bagit.Write([]bagit.File{{Path: "objects/a b.txt", Size: int64(len(payload)), SHA256: digest(payload)}})
	require.NoError(t, err)
	files := tree{"data/objects/a b.txt": payload}
	for _, tag := range tags {
		files[tag.Path] = string(tag.Content)
	}
	return files
}

func amTar(t *testing.T, top string, files tree) string {
	var data bytes.Buffer
	writer := tar.NewWriter(&data)
	for path, content := range files {
		require.NoError(t, writer.WriteHeader(&tar.Header{Name: top + "/" + path, Size: int64(len(content)), Mode: 0o644}))
		_, err := io.WriteString(writer, content)
		require.NoError(t, err)
	}
	require.NoError(t, writer.Close())
	return data.String()
}

func (s *amSite) read(stream *ssclient.FileStream, err error) (name, content string) {
	require.NoError(s.t, err)
	defer stream.Body.Close()
	data, err := io.ReadAll(stream.Body)
	require.NoError(s.t, err)
	return stream.Filename, string(data)
}

func (s *amSite) status(id uuid.UUID) string {
	p, err := s.Packages().Get(s.t.Context(), id)
	require.NoError(s.t, err)
	return *p.GetStatus()
}

func TestSSClientDrivesEveryCall(t *testing.T) {
	d, ctx := use(t), t.Context()
	s := d.amPipeline(t)

	pipelines, err := s.Pipelines().List(ctx, ssclient.ListPipelinesQuery{Description: new(t.Name() + s.key.User), ID: &s.pipeline})
	require.NoError(t, err)
	assert.Len(t, pipelines.GetObjects(), 1)
	pipeline, err := s.Pipelines().Get(ctx, s.pipeline)
	require.NoError(t, err)
	_, err = s.Pipelines().Get(ctx, uuid.New())
	assert.True(t, ssclient.IsNotFound(err), "%v", err)

	repositoryURI, err := s.Locations().Default(ctx, models.AS_LOCATIONPURPOSE)
	require.NoError(t, err)
	_, repositoryID := ssclient.MustParseResourceURI(repositoryURI)
	repository, err := s.Locations().Get(ctx, uuid.MustParse(repositoryID))
	require.NoError(t, err)
	assert.Contains(t, repository.GetPipeline(), *pipeline.GetResourceUri())

	// The pipeline copies a transfer in, and later stores the AIP that it made of it.
	id, sources := uuid.New(), d.scratch()
	top := "thesis-" + id.String()
	archive := amTar(t, top, amBag(t, "the thesis"))
	d.put(t, sources.Join("in", top+".tar"), archive)
	file, copying := models.NewMoveFile(), models.NewMoveRequest()
	file.SetSource(new("in/"))
	file.SetDestination(new("./"))
	copying.SetFiles([]models.MoveFileable{file})
	copying.SetPipeline(pipeline.GetResourceUri())
	copying.SetOriginLocation(new("/api/v2/location/" + s.location("TS", sources).String() + "/"))
	require.NoError(t, s.Locations().Move(ctx, *s.processing.GetUuid(), copying))
	s.store(id, top+".tar", repositoryURI)

	stored, err := s.Packages().Get(ctx, id)
	require.NoError(t, err)
	assert.EqualValues(t, len(archive), *stored.GetSize())
	assert.WithinDuration(t, time.Now(), *stored.GetStoredDate(), time.Hour)
	group := "archivematica/aips/" + id.String()
	assert.Equal(t, archive, d.exported(t, group, "v1")[top+".tar"])

	readable := func() {
		name, content := s.read(s.Packages().DownloadPackage(ctx, id))
		assert.Equal(t, []string{top + ".tar", archive}, []string{name, content})
		name, content = s.read(s.Packages().DownloadFile(ctx, id, top+"/data/objects/a b.txt"))
		assert.Equal(t, []string{"a b.txt", "the thesis"}, []string{name, content})
		_, content = s.read(s.Packages().DownloadPointerFile(ctx, id))
		assert.Contains(t, content, digest(archive))
		fixity, err := s.Packages().CheckFixity(ctx, id, ssclient.CheckFixityOptions{ForceLocal: new(true)})
		require.NoError(t, err)
		assert.Equal(t, new(true), fixity.GetSuccess())
	}
	readable()

	folder := d.scratch()
	for _, to := range []uuid.UUID{s.location("AS", folder), *repository.GetUuid()} {
		moving, err := s.Packages().Move(ctx, id, to)
		require.NoError(t, err)
		task := ssclient.MustParseAsyncOperationURI(moving.Location)
		_, err = s.Async().Wait(ctx, task, ssclient.WithPollInterval(100*time.Millisecond))
		require.NoError(t, err)
		ended, err := s.Async().Get(ctx, task)
		require.NoError(t, err)
		assert.NotNil(t, ended.GetCompletedTime())
		readable()
	}
	for path := range d.read(t, folder) {
		assert.NotContains(t, path, top, "the package has left the folder")
	}
	d.http(t).Get("/repository/" + group).Expect(http.StatusGone)

	asking := models.NewDeleteAipRequest()
	asking.SetEventReason(new("withdrawn"))
	asking.SetPipeline(&s.pipeline)
	asking.SetUserId(new(int32(1)))
	asking.SetUserEmail(new("archivist@example.org"))
	reviewer := d.amUser(t, "--reviewer")
	for _, round := range []struct {
		decision models.ReviewAipDeletionDecision
		status   string
	}{{models.REJECT_REVIEWAIPDELETIONDECISION, "UPLOADED"}, {models.APPROVE_REVIEWAIPDELETIONDECISION, "DELETED"}} {
		asked, err := s.Packages().DeleteAIP(ctx, id, asking)
		require.NoError(t, err)
		require.True(t, asked.IsAccepted())
		again, err := s.Packages().DeleteAIP(ctx, id, asking)
		require.NoError(t, err)
		assert.NotEmpty(t, again.AlreadyExists.ErrorMessage)

		review := models.NewReviewAipDeletionRequest()
		review.SetEventId(&asked.Accepted.ID)
		review.SetDecision(&round.decision)
		review.SetReason(new("as agreed"))
		_, err = s.Packages().ReviewAIPDeletion(ctx, id, review)
		assert.ErrorContains(t, err, "another reviewer")
		assert.Equal(t, "DEL_REQ", s.status(id))
		_, err = reviewer.Packages().ReviewAIPDeletion(ctx, id, review)
		require.NoError(t, err)
		assert.Equal(t, round.status, s.status(id))
	}
	d.http(t).Get("/repository/" + group + "-2").Expect(http.StatusGone)
	_, err = s.Packages().DownloadPackage(ctx, id)
	assert.True(t, ssclient.IsNotFound(err), "%v", err)
}

func TestAnExistingAIPStoreIsRegisteredAndRecovered(t *testing.T) {
	d, ctx := use(t), t.Context()
	s, store, id := d.amPipeline(t), d.scratch(), uuid.New()
	hex, name := strings.ReplaceAll(id.String(), "-", ""), "letters-"+id.String()
	folder := store
	for at := 0; at < len(hex); at += 4 {
		folder = folder.Join(hex[at : at+4])
	}
	recovery := d.scratch()
	for path, content := range amBag(t, "a letter") {
		d.put(t, folder.Join(name, path), content)
		d.put(t, recovery.Join(name, path), content)
	}
	register := []string{"archivematica", "register", store.String(), "--pipeline", s.pipeline.String()}
	assert.Contains(t, d.cli(t, register...).succeeds(t), "1 registered, 0 already known")
	assert.Contains(t, d.cli(t, register...).succeeds(t), "0 registered, 1 already known")
	assert.Contains(t, d.cli(t, "am", "location", "list").succeeds(t), store.Key)

	d.put(t, folder.Join(name, "data/objects/a b.txt"), "a lettuce")
	fixity, err := s.Packages().CheckFixity(ctx, id, ssclient.CheckFixityOptions{})
	require.NoError(t, err)
	assert.Equal(t, []string{"data/objects/a b.txt"}, fixity.GetFailures().GetFiles().GetChanged())

	s.location("AR", recovery)
	asked := testhost.JSON[struct{ ID json.Number }](s.call(http.MethodPost, "file/"+id.String()+"/recover_aip/",
		map[string]any{"event_reason": "damaged", "pipeline": s.pipeline, "user_id": "1", "user_email": "archivist@example.org"}), http.StatusAccepted)
	assert.Contains(t, d.cli(t, "am", "request", "list").succeeds(t), name)
	d.cli(t, "am", "request", "approve", asked.ID.String(), "--reason", "restored from tape").succeeds(t)
	_, content := s.read(s.Packages().DownloadFile(ctx, id, name+"/data/objects/a b.txt"))
	assert.Equal(t, []string{"a letter", "UPLOADED"}, []string{content, s.status(id)})
	assert.Equal(t, "a lettuce", d.read(t, recovery)["backup/"+asked.ID.String()+"/"+name+"/data/objects/a b.txt"])

	d.cli(t, "am", "key", "delete", s.key.User).succeeds(t)
	s.call(http.MethodGet, "file/", nil).Expect(http.StatusUnauthorized)
}

func TestConnectionFileReachesTheArchivematicaAPI(t *testing.T) {
	localOnly(t)
	reach := use(t).Archivematica
	require.NotNil(t, reach)
	s := &amSite{t: t, url: reach.URL, key: model.ArchivematicaKey{User: reach.User, APIKey: reach.APIKey}}
	assert.Contains(t, string(s.call(http.MethodGet, "location/default/AS/", nil).Expect(http.StatusOK).Body), "/repository/archivematica/aips")
}
