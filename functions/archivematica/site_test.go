package archivematica_test

import (
	"archive/tar"
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"io"
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/functions/amjobs"
	"github.com/muniment-archive/muniment/functions/archivematica"
	"github.com/muniment-archive/muniment/functions/importjob"
	"github.com/muniment-archive/muniment/functions/removal"
	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/archive"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/bagit"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/unit"
)

type object = map[string]any

// site is a host with one pipeline, whose shared directory is "shared" in the scratch folder.
type site struct {
	*testhost.Host
	t   testing.TB
	key string
	// These are URIs.
	pipeline, processing, space string
}

const (
	user       = "dashboard"
	repository = "/api/v2/location/default/AS/"
	backlog    = "/api/v2/location/default/BL/"
)

func newSite(t testing.TB, options ...testhost.Option) *site {
	units := []unit.Unit{archivematica.Unit(), amjobs.Unit(), importjob.Unit(), removal.Unit()}
	loopback := testhost.Settings(func(s *host.Settings) { s.AllowHosts = []string{"127.0.0.1"} })
	s := &site{t: t, Host: testhost.New(t, units, append([]testhost.Option{loopback}, options...)...)}
	s.key = testhost.JSON[model.ArchivematicaKey](s.Post("/archivematica/keys", model.NewArchivematicaKey{User: user, Reviewer: true}), http.StatusCreated).APIKey
	s.pipeline = s.create("pipeline", object{
		"uuid": uuid.NewString(), "description": "Main", "create_default_locations": true, "shared_path": s.path("shared") + "/", "api_username": "demo", "api_key": "pipeline-secret",
	})
	processing := s.list("location/?purpose=CP").Objects[0]
	s.processing, s.space = processing["resource_uri"].(string), processing["space"].(string)
	return s
}

func (s *site) path(elem ...string) string {
	return filepath.Join(append([]string{s.Scratch}, elem...)...)
}

func (s *site) url(path string) string {
	if strings.HasPrefix(path, "/") {
		return s.ArchivematicaURL + path
	}
	return s.ArchivematicaURL + "/api/v2/" + path
}

// call takes a URI, or a path below /api/v2/.
func (s *site) call(method, path string, body any, headers ...string) *testhost.Reply {
	s.t.Helper()
	return s.Do(method, s.url(path), body, append([]string{"Authorization", "ApiKey " + user + ":" + s.key}, headers...)...)
}

func (s *site) get(path string) *testhost.Reply {
	s.t.Helper()
	return s.call(http.MethodGet, path, nil)
}

func (s *site) post(path string, body any, headers ...string) *testhost.Reply {
	s.t.Helper()
	return s.call(http.MethodPost, path, body, headers...)
}

func (s *site) show(path string) object {
	s.t.Helper()
	return testhost.JSON[object](s.get(path), http.StatusOK)
}

func (s *site) text(path string) string {
	s.t.Helper()
	return string(s.get(path).Expect(http.StatusOK).Body)
}

func (s *site) create(resource string, body object) string {
	s.t.Helper()
	return testhost.JSON[object](s.post(resource+"/", body), http.StatusCreated)["resource_uri"].(string)
}

type page struct {
	Meta struct {
		Limit          int
		Next, Previous string
		Total          int `json:"total_count"`
	}
	Objects []object
}

func (s *site) list(path string) page {
	s.t.Helper()
	return testhost.JSON[page](s.get(path), http.StatusOK)
}

// location makes one at a folder in the scratch folder.
func (s *site) location(purpose, folder string, more ...object) string {
	s.t.Helper()
	body := object{"space": s.space, "purpose": purpose, "relative_path": s.path(folder)[1:], "pipeline": []string{s.pipeline}}
	for _, fields := range more {
		for name, value := range fields {
			body[name] = value
		}
	}
	return s.create("location", body)
}

func (s *site) submission(id, kind, origin, to string) object {
	return object{
		"uuid": id, "package_type": kind, "origin_pipeline": s.pipeline, "origin_location": s.processing, "origin_path": origin,
		"current_location": to, "current_path": filepath.Base(origin), "size": 1, "related_package_uuid": nil,
	}
}

// store stores an AIP from the shared directory.
func (s *site) store(origin, to string) string {
	s.t.Helper()
	return s.create("file", s.submission(uuid.NewString(), "AIP", origin, to))
}

// finished waits for the task that a reply began.
func (s *site) finished(reply *testhost.Reply) object {
	s.t.Helper()
	reply.Expect(http.StatusAccepted)
	s.WaitIdle()
	return s.show(reply.Header.Get("Location"))
}

func (s *site) move(file, to string) object {
	s.t.Helper()
	return s.finished(s.post(file+"move/", "location_uuid="+id(to)+" ", "Content-Type", "application/x-www-form-urlencoded"))
}

func (s *site) defaultLocation(purpose string) string {
	return s.get("location/default/" + purpose + "/").Expect(http.StatusFound).Header.Get("Location")
}

func (s *site) group(file string) *catalogue.Group {
	s.t.Helper()
	p, err := registry.LoadPackage(s.t.Context(), s.Host.Host.Host, id(file))
	require.NoError(s.t, err)
	group, err := catalogue.New(s.Host.Host.Host).Group(s.t.Context(), p.Groups[len(p.Groups)-1], "")
	require.NoError(s.t, err)
	return group
}

// onDisk returns where a package outside the repository is.
func (s *site) onDisk(file string) string { return s.show(file)["current_full_path"].(string) }

func id(uri string) string { return filepath.Base(uri) }

func sum(content string) string {
	digest := sha256.Sum256([]byte(content))
	return hex.EncodeToString(digest[:])
}

// tree maps paths to contents.
type tree map[string]string

func (s *site) write(folder string, files tree) {
	for path, content := range files {
		s.WriteFile(folder+"/"+path, content)
	}
}

func bag(t testing.TB, payload tree) tree {
	files := tree{}
	var listed []bagit.File
	for path, content := range payload {
		files["data/"+path], listed = content, append(listed, bagit.File{Path: path, Size: int64(len(content)), SHA256: sum(content)})
	}
	tags, err := bagit.Write(listed, bagit.Field{Label: "External-Identifier", Value: "kept"})
	require.NoError(t, err)
	for _, tag := range tags {
		files[tag.Path] = string(tag.Content)
	}
	return files
}

func pack(t testing.TB, format archive.Format, top string, files tree) string {
	var members []archive.Member
	for path, content := range files {
		members = append(members, archive.Member{Path: top + "/" + path, Size: int64(len(content))})
	}
	var rest bytes.Buffer
	start, err := archive.Write(&rest, format, members, func(i int) (io.ReadCloser, error) {
		return io.NopCloser(strings.NewReader(files[members[i].Path[len(top)+1:]])), nil
	})
	require.NoError(t, err)
	return string(start) + rest.String()
}

// untar returns the files of a tar that has one top folder.
func untar(t testing.TB, data, top string) tree {
	files := tree{}
	for reader := tar.NewReader(strings.NewReader(data)); ; {
		header, err := reader.Next()
		if err == io.EOF {
			return files
		}
		require.NoError(t, err)
		path, inside := strings.CutPrefix(header.Name, top+"/")
		require.True(t, inside, header.Name)
		if content, err := io.ReadAll(reader); header.Typeflag == tar.TypeReg {
			require.NoError(t, err)
			files[path] = string(content)
		}
	}
}

// read returns the files below a folder, which need not exist.
func read(t testing.TB, folder string) tree {
	files := tree{}
	err := fs.WalkDir(os.DirFS(folder), ".", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := os.ReadFile(filepath.Join(folder, path))
		files[path] = string(content)
		return err
	})
	require.True(t, err == nil || os.IsNotExist(err), "%v", err)
	return files
}

type verdict struct {
	Success  *bool
	Message  string
	Failures struct {
		Files struct{ Missing, Changed, Untracked []map[string]string }
	}
}

func (s *site) fixity(file string) verdict {
	s.t.Helper()
	return testhost.JSON[verdict](s.get(file+"check_fixity/"), http.StatusOK)
}

func (s *site) requireIntact(file string) {
	s.t.Helper()
	v := s.fixity(file)
	require.Equal(s.t, new(true), v.Success, "%+v", v)
}

// ask requests a deletion or a recovery, and returns the path at which an administrator decides it.
func (s *site) ask(file, action string) string {
	s.t.Helper()
	reply := s.post(file+action+"/", object{"event_reason": "why", "pipeline": id(s.pipeline), "user_id": "1", "user_email": "a@example.org"})
	return "/archivematica/requests/" + testhost.JSON[struct{ ID json.Number }](reply, http.StatusAccepted).ID.String() + "/decision"
}

// approve returns the request once its job has ended.
func (s *site) approve(decision string) model.ArchivematicaRequest {
	s.t.Helper()
	request := testhost.JSON[model.ArchivematicaRequest](s.Post(decision, model.ArchivematicaDecision{Decision: "approve", Reason: "agreed"}), http.StatusOK)
	s.WaitIdle()
	return testhost.JSON[model.ArchivematicaRequestList](s.Get("/archivematica/requests"), http.StatusOK).Requests[request.ID-1]
}
