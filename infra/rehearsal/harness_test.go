package rehearsal

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/infra/rehearsal/prepare"
	"github.com/muniment-archive/muniment/infra/rehearsal/template"
	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/blob/s3"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

var engines = []string{wiring.EngineNative, wiring.EngineFedora}

// patience is how long a test waits on a heavily loaded machine.
const patience = 3 * time.Minute

type built struct {
	prepare.Module
	binaries string
}

var build = sync.OnceValues(func() (b built, err error) {
	ctx := context.Background()
	if b.Module, err = prepare.Find(ctx); err != nil {
		return b, err
	}
	// go test reuses a result until a file that the test opened has changed, and cannot see what
	// other programs read. Listing a folder counts as opening all that is in it.
	for _, folder := range []string{"cmd", "e2e", "functions", "internal", "scripts", "shared"} {
		_ = filepath.WalkDir(b.Path(folder), func(string, fs.DirEntry, error) error { return nil })
	}
	if os.Getenv("MUNIMENT_TEST_ONE_BINARY") != "" {
		b.binaries, err = b.OneBinary(ctx)
	} else {
		b.binaries, err = b.Binaries(ctx)
	}
	return b, err
})

// deployment is a rehearsal with an administrator at hand.
type deployment struct {
	*Rehearsal
	built
	t     testing.TB
	api   *client.Client
	blobs *s3.Store
	// expected holds a part of each violation that the test brings about.
	expected []string
}

// deploy starts a rehearsal, in which nothing unexpected may fail. Changes may edit the assembly.
func deploy(t testing.TB, engine string, changes ...func(*Options)) *deployment {
	t.Helper()
	if testing.Short() {
		t.Skip("a rehearsal is not short")
	}
	testenv.Tool(t, "node")
	options := Options{Kumo: testenv.Tool(t, "kumo"), Dir: t.TempDir()}
	b, err := build()
	require.NoError(t, err)
	folder, err := b.Assembly(t.Context(), Context(engine))
	require.NoError(t, err)
	options.Assembly, err = template.Load(folder)
	require.NoError(t, err)
	log, err := os.Create(b.Output(strings.ReplaceAll(t.Name(), "/", "-") + ".log"))
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, log.Close()) })
	options.OnViolation = func(violation string) { t.Log("on AWS:", violation) }
	options.Binaries, options.Log = b.binaries, log
	for _, change := range changes {
		change(&options)
	}

	d := &deployment{built: b, t: t}
	d.Rehearsal, err = Start(context.Background(), options)
	require.NoError(t, err)
	t.Cleanup(func() {
		if err := d.Close(); d.expected == nil {
			assert.NoError(t, err)
		} else {
			for _, part := range d.expected {
				assert.ErrorContains(t, err, part)
			}
		}
		if t.Failed() {
			t.Logf("the functions' log is %s", log.Name())
		}
	})
	d.api, err = client.New(d.Connection)
	require.NoError(t, err)
	t.Cleanup(d.api.Close)
	d.blobs = s3.New(d.emulators.config(d.Connection.S3.Endpoint), s3.Options{})
	return d
}

func noSchedules(o *Options) { o.NoSchedules = true }

func (d *deployment) context() context.Context {
	ctx, cancel := context.WithTimeout(d.t.Context(), patience)
	d.t.Cleanup(cancel)
	return ctx
}

func (d *deployment) waitIdle() {
	d.t.Helper()
	require.NoError(d.t, d.Ledger.Idle(d.context()))
}

// newJob puts files in the allowed bucket, and returns the job that makes a group of them.
func (d *deployment) newJob(group string, files map[string]string) *model.ImportJob {
	d.t.Helper()
	require.NoError(d.t, d.api.EnsureContainer(d.context(), "shelf"))
	job := &model.ImportJob{ArchivalGroup: d.api.OnStorage().ID("shelf/" + group), ArchivalGroupName: &group}
	for name, content := range files {
		origin, sum := blob.S3(AllowedBucket, group+"/"+name), sha256.Sum256([]byte(content))
		_, err := d.blobs.Put(d.context(), origin, strings.NewReader(content), blob.PutOptions{})
		require.NoError(d.t, err)
		job.BinariesToAdd = append(job.BinariesToAdd, model.Binary{
			Resource: model.Resource{ID: job.ArchivalGroup + "/" + names.Encode(name)}, Name: name, Origin: origin.String(),
			ContentType: "text/plain", Size: int64(len(content)), Digest: hex.EncodeToString(sum[:]),
		})
	}
	return job
}

// submit returns the id of the job's result.
func (d *deployment) submit(job *model.ImportJob) string {
	d.t.Helper()
	result, err := d.api.Import(d.context(), job)
	require.NoError(d.t, err)
	return result.ID
}

func (d *deployment) await(result string) error {
	_, err := d.api.AwaitImport(d.context(), result, nil)
	return err
}

func someFiles(count int) map[string]string {
	files := map[string]string{}
	for i := range count {
		files[fmt.Sprintf("file %d.txt", i)] = fmt.Sprintf("content %d", i)
	}
	return files
}
