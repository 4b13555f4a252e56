package preservation_test

import (
	"io/fs"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/functions/depositevents"
	"github.com/muniment-archive/muniment/functions/export"
	"github.com/muniment-archive/muniment/functions/importjob"
	"github.com/muniment-archive/muniment/functions/preservation"
	"github.com/muniment-archive/muniment/functions/repository"
	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/unit"
)

const book = "lib/book"

// tree maps paths to contents. A path that ends in a slash is an empty folder.
type tree = map[string]string

// server is the Preservation API, with the container "lib".
type server struct {
	*testhost.Host
	t testing.TB
}

func start(t testing.TB, options ...testhost.Option) *server {
	t.Helper()
	if test, ok := t.(*testing.T); ok {
		test.Parallel()
	}
	units := []unit.Unit{repository.Unit(), importjob.Unit(), export.Unit(), preservation.Unit(), depositevents.Unit()}
	s := &server{testhost.New(t, units, options...), t}
	s.Put(s.id("lib"), nil).Expect(http.StatusCreated)
	return s
}

// smallBatches makes requests leave digests to the workflow, and every stage continue from a cursor.
var smallBatches = testhost.Settings(func(s *host.Settings) { s.BatchSize = 2 })

func (s *server) id(path string) string { return names.ID(s.PreservationURL, path) }

func (s *server) agent(name string, containers ...string) testhost.Caller {
	return s.As(auth.Principal{Agent: name, Scopes: []auth.Scope{auth.Read, auth.Deposit}, Containers: containers})
}

func get[T any](s *server, url string) T {
	s.t.Helper()
	return testhost.JSON[T](s.Get(url), http.StatusOK)
}

func digest(text string) string { return ocfl.Digest([]byte(text)) }

// work is a deposit, whose files the tests write as plain files.
type work struct {
	model.Deposit
	s   *server
	dir string
}

func (s *server) open(reply *testhost.Reply) *work {
	s.t.Helper()
	d := testhost.JSON[model.Deposit](reply, http.StatusCreated)
	return &work{d, s, filepath.Join(s.Layout.Working(), "deposits", names.Base(d.ID))}
}

func (s *server) deposit(template, group string) *work {
	s.t.Helper()
	request := model.DepositRequest{Template: template}
	if group != "" {
		request.ArchivalGroup = s.id(group)
	}
	return s.open(s.Post("/deposits", request))
}

func (s *server) export(group, version string) *work {
	s.t.Helper()
	w := s.open(s.Post("/deposits/export", model.DepositRequest{ArchivalGroup: s.id(group), VersionExported: version}))
	s.WaitIdle()
	return w
}

// exported returns a version's files, and leaves the group without an active deposit.
func (s *server) exported(group, version string) tree {
	s.t.Helper()
	w := s.export(group, version)
	require.Equal(s.t, model.DepositNew, w.now().Status)
	files := readTree(s.t, w.dir)
	s.Delete(w.ID).Expect(http.StatusNoContent)
	return files
}

// preserve makes a group's first version, with managed METS.
func (s *server) preserve(group string, files tree) *work {
	s.t.Helper()
	w := s.deposit(model.TemplateRootLevel, group).write(files)
	w.add(keys(files)...)
	w.succeed()
	return w
}

func (w *work) now() model.Deposit { return get[model.Deposit](w.s, w.ID) }

func (w *work) ifMatch() []string { return []string{"If-Match", model.Value(w.now().METSETag)} }

func (w *work) uri(path string) blob.URI { return w.s.Working.Join("deposits", names.Base(w.ID), path) }

func (w *work) write(files tree) *work {
	w.s.t.Helper()
	for path, text := range files {
		folder := filepath.Join(w.dir, names.Parent(path))
		require.NoError(w.s.t, os.MkdirAll(folder, 0o777))
		if !strings.HasSuffix(path, "/") {
			// A new file in the old one's place has a new ETag, however coarse the filesystem's clock is.
			draft := filepath.Join(w.s.Scratch, "draft"+names.Mint())
			require.NoError(w.s.t, os.WriteFile(draft, []byte(text), 0o666))
			require.NoError(w.s.t, os.Rename(draft, filepath.Join(w.dir, path)))
		}
	}
	return w
}

func (w *work) remove(path string) {
	require.NoError(w.s.t, os.RemoveAll(filepath.Join(w.dir, path)))
}

// patiently repeats a request for as long as digests are being computed.
func (w *work) patiently(method, path string, body any, headers ...string) *testhost.Reply {
	w.s.t.Helper()
	for range 5 {
		if reply := w.s.Do(method, w.ID+path, body, headers...); reply.Status != http.StatusServiceUnavailable {
			return reply
		}
		w.s.WaitIdle()
	}
	require.FailNow(w.s.t, "the digests never came")
	return nil
}

func (w *work) tryAdd(items any) *testhost.Reply {
	w.s.t.Helper()
	return w.patiently(http.MethodPost, "/mets", items, w.ifMatch()...)
}

func (w *work) add(paths ...string) model.ItemsAffected {
	w.s.t.Helper()
	return testhost.JSON[model.ItemsAffected](w.tryAdd(paths), http.StatusOK)
}

// tryDelete takes a path that ends in a slash for a folder.
func (w *work) tryDelete(fromMETS bool, paths ...string) *testhost.Reply {
	selection := model.DeleteSelection{DeleteFromDepositFiles: true, DeleteFromMETS: fromMETS}
	for _, path := range paths {
		path, isDir := strings.CutSuffix(path, "/")
		selection.Items = append(selection.Items, model.DeleteItem{Path: path, IsDir: isDir})
	}
	return w.s.Post(w.ID+"/mets/delete", selection, w.ifMatch()...)
}

func (w *work) tryDiff() *testhost.Reply {
	w.s.t.Helper()
	return w.patiently(http.MethodGet, "/importjobs/diff", nil)
}

func (w *work) diff() model.ImportJob {
	w.s.t.Helper()
	return testhost.JSON[model.ImportJob](w.tryDiff(), http.StatusOK)
}

func (w *work) diffID() map[string]string { return map[string]string{"id": w.ID + "/importjobs/diff"} }

// run executes a job, and returns its result once it has ended.
func (w *work) run(query string, job any) model.ImportJobResult {
	w.s.t.Helper()
	accepted := testhost.JSON[model.ImportJobResult](w.patiently(http.MethodPost, "/importJobs"+query, job), http.StatusCreated)
	require.Equal(w.s.t, model.StatusWaiting, accepted.Status)
	w.s.WaitIdle()
	return get[model.ImportJobResult](w.s, accepted.ID)
}

func (w *work) succeed() model.ImportJobResult {
	w.s.t.Helper()
	result := w.run("", w.diffID())
	require.Equal(w.s.t, model.StatusCompleted, result.Status, result.Errors)
	return result
}

func (w *work) mets() string { return string(w.s.Get(w.ID + "/mets").Expect(http.StatusOK).Body) }

func (w *work) filesystem(query string) (model.WorkingDirectory, map[string]model.WorkingFile) {
	w.s.t.Helper()
	root := get[model.WorkingDirectory](w.s, w.ID+"/filesystem"+query)
	files := map[string]model.WorkingFile{}
	for _, file := range root.AllFiles() {
		files[file.LocalPath] = file
	}
	return root, files
}

// changes lists a job's changes, each as its kind and its path in the group.
func changes(job model.ImportJob) (list []string) {
	note := func(kind, id string) {
		path, _ := names.Decode(strings.TrimPrefix(id, job.ArchivalGroup+"/"))
		list = append(list, kind+" "+path)
	}
	for kind, binaries := range map[string][]model.Binary{"add": job.BinariesToAdd, "patch": job.BinariesToPatch, "delete": job.BinariesToDelete, "rename": job.BinariesToRename} {
		for _, binary := range binaries {
			note(kind, binary.ID)
		}
	}
	for kind, folders := range map[string][]model.Container{"mkdir": job.ContainersToAdd, "rmdir": job.ContainersToDelete, "relabel": job.ContainersToRename} {
		for _, folder := range folders {
			note(kind, folder.ID)
		}
	}
	slices.Sort(list)
	return list
}

// named returns what a problem says of each file.
func named(p model.Problem) map[string]string {
	messages := map[string]string{}
	for _, item := range p.Errors {
		messages[item.Path] += item.Message
	}
	return messages
}

func keys[T any](set map[string]T) (list []string) {
	for key := range set {
		list = append(list, key)
	}
	slices.Sort(list)
	return list
}

func readTree(t testing.TB, dir string) tree {
	t.Helper()
	files := tree{}
	require.NoError(t, filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || path == dir {
			return err
		}
		inside := path[len(dir)+1:]
		if !entry.IsDir() {
			data, err := os.ReadFile(path)
			files[inside] = string(data)
			return err
		}
		members, err := os.ReadDir(path)
		if len(members) == 0 {
			files[inside+"/"] = ""
		}
		return err
	}))
	return files
}

// without returns a tree less some paths, each of which it must have.
func without(t testing.TB, files tree, paths ...string) tree {
	t.Helper()
	for _, path := range paths {
		require.Contains(t, files, path)
		delete(files, path)
	}
	return files
}
