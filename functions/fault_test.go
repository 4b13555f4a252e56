package functions_test

import (
	"cmp"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/faulty"
	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/engine/native"
	"github.com/muniment-archive/muniment/shared/host/local"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/ocfl"
	"github.com/muniment-archive/muniment/shared/table"
)

// settle does what time would: the sweep notices whatever the fault made the job drop.
func (s *server) settle(f *faulty.Injector) (struck string) {
	s.t.Helper()
	s.WaitIdle()
	struck = f.Heal()
	for range 3 {
		open, err := table.Values[struct{}](s.t.Context(), s.Table, table.Query{Table: table.Jobs, Partition: "open"})
		require.NoError(s.t, err)
		if len(open) == 0 {
			return struck
		}
		s.Run("sweep-jobs")
	}
	s.t.Fatalf("a job is still open after a fault at %s", struck)
	return struck
}

// head returns a group's latest version, or 0, once it has made sure that no lock is left.
func (s *server) head(group string) int {
	s.t.Helper()
	row, err := catalogue.New(s.Host.Host.Host).Load(s.t.Context(), group)
	require.NoError(s.t, err)
	require.Empty(s.t, row.Value.Lock)
	return row.Value.Head
}

// inOCFL returns the files of a group's latest version as the storage root has them. The host validates it at the end.
func (s *server) inOCFL(group string) (version int, files map[string]string) {
	s.t.Helper()
	reader := ocfl.Reader{Blobs: s.Blobs, Root: s.Root}
	objectPath := ocfl.ObjectPath(ocfl.ObjectID(group))
	if _, err := os.Stat(s.Root.Join(objectPath).Path()); os.IsNotExist(err) {
		return 0, nil
	}
	object, err := reader.Open(s.t.Context(), objectPath)
	require.NoError(s.t, err)
	tree, err := object.Tree(s.t.Context(), object.HeadNumber(), nil)
	require.NoError(s.t, err)
	files = map[string]string{}
	for _, file := range tree.Files {
		data, err := os.ReadFile(object.URI.Join(file.ContentPath).Path())
		require.NoError(s.t, err)
		files[file.Path] = string(data)
	}
	return tree.Version, files
}

func (s *server) jobFor(group string, files map[string]string, update bool) *model.ImportJob {
	j := &model.ImportJob{ArchivalGroup: s.id(group), ArchivalGroupName: &group, IsUpdate: update}
	for path, text := range files {
		b := s.binary(path, text)
		b.ID = s.id(group + "/" + path)
		j.BinariesToAdd = append(j.BinariesToAdd, b)
	}
	return j
}

// The first version is made after a fault, and where that worked, the second after the same fault.
func TestImportSurvivesAFaultAtEveryWrite(t *testing.T) {
	t.Parallel()
	inPlace := testhost.Engine(func(blobs blob.Store, root blob.URI) (engine.Engine, error) {
		return native.New(blobs, root, blob.URI{}), nil
	})
	for name, with := range map[string]func(*testing.T) testhost.Option{
		"native":          func(*testing.T) testhost.Option { return testhost.Engine(nil) },
		"native as on S3": func(*testing.T) testhost.Option { return inPlace },
		"fedora":          withFedora,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			faulty.Each(t, func(t *testing.T, f *faulty.Injector) func(faulty.Kind, int) string {
				s := open(t, append(f.Options(), with(t), quiet)...)
				s.Put(s.id("lib"), nil).Expect(http.StatusCreated)
				versions := 0
				return func(kind faulty.Kind, n int) string {
					group := fmt.Sprint("lib/", n)
					made, first := s.importWithFault(f, kind, n, group, nil, map[string]string{"a": "a", "d/b": "b"})
					if made == nil {
						made, _ = s.importWithFault(f, kind, 0, group, nil, map[string]string{"a": "a"})
						require.NotNil(t, made, "the job can be run again after a fault at %s", first)
					}
					again, second := s.importWithFault(f, kind, n, group, made, map[string]string{"c": "c"})
					if versions++; again != nil {
						versions++
					}
					require.Equal(t, versions, get[model.OrderedCollection](s, "/activity/archivalgroups/collection").TotalItems)
					if first+second == "" {
						require.NotNil(t, again)
					}
					return cmp.Or(first, second)
				}
			})
		})
	}
}

var quiet = testhost.Options(func(o *local.Options) { o.Log = slog.New(slog.DiscardHandler) })

// importWithFault adds files to a group that has the old ones. It returns all the files if a version was made.
func (s *server) importWithFault(f *faulty.Injector, kind faulty.Kind, n int, group string, old, added map[string]string) (made map[string]string, struck string) {
	t, base := s.t, s.head(group)
	j := s.jobFor(group, added, old != nil)
	f.Arm(kind, n)
	reply := s.Post(s.StorageURL+"/import", j)
	struck = s.settle(f)

	version, files := s.inOCFL(group)
	require.Equal(t, version, s.head(group), "the catalogue agrees with the storage root after a fault at %s", struck)
	if version > base {
		made = maps.Clone(added)
		maps.Copy(made, old)
		require.Equal(t, base+1, version, struck)
		require.Equal(t, made, files, struck)
	} else {
		require.Equal(t, old, files, struck)
	}
	if reply.Status == http.StatusCreated {
		result := get[model.ImportJobResult](s, testhost.JSON[model.ImportJobResult](reply, reply.Status).ID)
		require.True(t, result.Finished(), struck)
		require.Equal(t, made != nil, result.Status == model.StatusCompleted, "after a fault at %s: %v", struck, result.Errors)
	} else {
		require.NotEmpty(t, struck, "%s", reply.Body)
	}
	return made, struck
}

func TestExportSurvivesAFaultAtEveryWrite(t *testing.T) {
	t.Parallel()
	faulty.Each(t, func(t *testing.T, f *faulty.Injector) func(faulty.Kind, int) string {
		s := open(t, append(f.Options(), quiet)...)
		s.Put(s.id("lib"), nil).Expect(http.StatusCreated)
		files := map[string]string{"a": "a", "d/b": "b"}
		j := s.create(files)
		j.ContainersToAdd = []model.Container{s.folder("empty", "")}
		s.succeed(j)
		files["empty/"] = ""
		return func(kind faulty.Kind, n int) string {
			dest := filepath.Join(s.Scratch, "out", strconv.Itoa(n))
			f.Arm(kind, n)
			reply := s.Post(s.StorageURL+"/export", model.Export{ArchivalGroup: s.id(book), Destination: blob.File(dest).String()})
			struck := s.settle(f)
			succeeded := false
			if reply.Status == http.StatusCreated {
				done := get[model.Export](s, testhost.JSON[model.Export](reply, reply.Status).ID)
				require.NotNil(t, done.DateFinished, struck)
				succeeded = len(done.Errors) == 0
			}
			if !succeeded {
				require.NotEmpty(t, struck)
				require.Empty(t, s.exportTo(dest, "").Errors, "the export can be run again after a fault at %s", struck)
			}
			require.Equal(t, files, readFolder(t, dest), struck)
			return struck
		}
	})
}

func TestRemovalSurvivesAFaultAtEveryWrite(t *testing.T) {
	t.Parallel()
	faulty.Each(t, func(t *testing.T, f *faulty.Injector) func(faulty.Kind, int) string {
		s := open(t, append(f.Options(), quiet)...)
		return func(kind faulty.Kind, n int) string {
			group := strconv.Itoa(n)
			s.succeed(s.jobFor(group, map[string]string{"letter": secret}, false))
			asked := s.requestRemoval(clerk, group)
			f.Arm(kind, n)
			s.As(registrar).Post(asked.ID+"/approve", nil)
			struck := s.settle(f)
			if get[model.Removal](s, asked.ID).Status != model.StatusCompleted {
				require.Equal(t, model.StatusCompleted, s.approve(asked.ID).Status, struck)
			}
			require.Empty(t, holdingText(t, s.Root.Path(), secret), struck)
			require.Zero(t, s.head(group))
			require.Equal(t, 2*n, get[model.OrderedCollection](s, "/activity/archivalgroups/collection").TotalItems, struck)
			return struck
		}
	})
}
