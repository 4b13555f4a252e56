package rehearsal

import (
	"archive/zip"
	"bytes"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/functions"
	"github.com/muniment-archive/muniment/infra/rehearsal/ledger"
	"github.com/muniment-archive/muniment/shared/fixity"
	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/route"
)

// asDeployed undoes the small batches that Context forces.
func asDeployed(o *Options) {
	o.NoSchedules, o.Variables = true, map[string]string{"MUNIMENT_BATCH_SIZE": "0", "MUNIMENT_PARTS": "8"}
}

// counted returns the calls that some work makes, up to the end of all that it sets off.
func (d *deployment) counted(work func()) ledger.Counts {
	d.waitIdle()
	before := d.Ledger.Counts()
	work()
	d.waitIdle()
	return d.Ledger.Counts().Since(before)
}

// jobCounts imports a group, exports it and audits it, and imports another from a job that gives
// only ids and origins. It polls for none of them, so only the work is counted.
func (d *deployment) jobCounts(files int) map[string]ledger.Counts {
	group := fmt.Sprint("group-", files)
	job, counts := d.newJob(group, someFiles(files)), map[string]ledger.Counts{}
	var id string
	counts["import"] = only(d.counted(func() { id = d.submit(job) }), "import")
	require.NoError(d.t, d.await(id))
	counts["export"] = only(d.counted(func() {
		export, err := d.api.Export(d.context(), "shelf/"+group, "", "s3://"+AllowedBucket+"/exported-"+group)
		require.NoError(d.t, err)
		id = export.ID
	}), "export")
	_, err := d.api.AwaitExport(d.context(), id, nil)
	require.NoError(d.t, err)
	counts["audit"] = only(d.counted(func() {
		check, err := d.api.Check(d.context(), model.FixityRequest{Path: "shelf/" + group})
		require.NoError(d.t, err)
		id = check.ID
	}), fixity.Workflow)
	check, err := d.api.AwaitCheck(d.context(), id, nil)
	require.NoError(d.t, err)
	require.Equal(d.t, 1, check.Intact)

	job = d.newJob("bare-"+group, someFiles(files))
	for i, file := range job.BinariesToAdd {
		job.BinariesToAdd[i] = model.Binary{Resource: file.Resource, Origin: file.Origin}
	}
	counts["bare-import"] = only(d.counted(func() { id = d.submit(job) }), "import")
	require.NoError(d.t, d.await(id))
	return counts
}

// only keeps what a workflow, the route that submits it and Fedora did. Followers, such as
// replication and search, are work of their own.
func only(counts ledger.Counts, workflow string) ledger.Counts {
	for entry := range counts {
		if !ownWork(entry.Function, workflow) {
			delete(counts, entry)
		}
	}
	return counts
}

func ownWork(function, workflow string) bool {
	matched, _ := filepath.Match(workflow+"-*", function)
	return matched || slices.Contains([]string{"storage-submit-" + workflow, "submit-" + workflow + "-check", "muniment-dev-" + workflow, fedoraCaller}, function)
}

var measures = []struct {
	name string
	like ledger.Entry
}{
	{"s3", ledger.Entry{Service: "s3"}},
	{"dynamodb", ledger.Entry{Service: "dynamodb"}},
	{"invocations", ledger.Entry{Operation: ledger.Invocation}},
	{"transitions", ledger.Entry{Operation: ledger.Transition}},
}

// line fits a straight line through the counts at two sizes.
func line(like ledger.Entry, few, many ledger.Counts, fewFiles, manyFiles int) (perFile, perJob float64) {
	perFile = float64(many.Sum(like)-few.Sum(like)) / float64(manyFiles-fewFiles)
	return perFile, float64(few.Sum(like)) - perFile*float64(fewFiles)
}

func TestOnlyS3CallsGrowWithTheFiles(t *testing.T) {
	t.Parallel()
	d := deploy(t, wiring.EngineNative, asDeployed)
	d.jobCounts(1) // the first import makes the storage root
	few, many := d.jobCounts(5), d.jobCounts(45)
	for _, workflow := range []string{"import", "bare-import", "export"} {
		s3Calls, _ := line(measures[0].like, few[workflow], many[workflow], 5, 45)
		assert.InDelta(t, 2.5, s3Calls, 1.5, "%s: S3 calls for each file\n%s", workflow, many[workflow])
		for _, m := range measures[2:] {
			assert.Equal(t, few[workflow].Sum(m.like), many[workflow].Sum(m.like), "%s: %s", workflow, m.name)
		}
	}
}

// BenchmarkCalls counts the billable calls of a job, and those that each file adds.
func BenchmarkCalls(b *testing.B) {
	const fewFiles, manyFiles = 10, 1010
	for _, engine := range engines {
		b.Run(engine, func(b *testing.B) {
			d := deploy(b, engine, asDeployed)
			d.jobCounts(1)
			few, many := d.jobCounts(fewFiles), d.jobCounts(manyFiles)
			if engine == wiring.EngineNative { // deposits make no use of the engine
				maps.Copy(few, d.depositCounts(fewFiles))
				maps.Copy(many, d.depositCounts(manyFiles))
			}
			for _, work := range slices.Sorted(maps.Keys(few)) {
				b.Run(work, func(b *testing.B) {
					b.ReportMetric(0, "ns/op")
					for _, m := range measures {
						perFile, perJob := line(m.like, few[work], many[work], fewFiles, manyFiles)
						b.ReportMetric(perFile, m.name+"/file")
						b.ReportMetric(perJob, m.name+"/job")
					}
				})
			}
		})
	}
}

// BenchmarkColdStart times each API binary from exec to its reply to a path that it does not have,
// which takes no call to AWS. It gives the size of that binary, and of the arm64 one that is deployed.
func BenchmarkColdStart(b *testing.B) {
	d := deploy(b, wiring.EngineNative, noSchedules)
	deployed, err := d.Deployed(b.Context())
	require.NoError(b, err)
	for _, u := range functions.Units() {
		i := slices.IndexFunc(u.Routes, func(r route.Route) bool { return !r.LocalOnly && !r.Stream })
		if i < 0 {
			continue
		}
		f := d.functions[slices.IndexFunc(d.functions, func(f *function) bool { return f.Name == u.Routes[i].Name })].Function
		b.Run(u.Name, func(b *testing.B) {
			times := make([]time.Duration, 21)
			for n := range times {
				began := time.Now()
				reply, err := d.Host.Invoke(b.Context(), f, []byte(`{"httpMethod":"GET","path":"/no/such/path"}`))
				times[n] = time.Since(began)
				require.NoError(b, err)
				require.Contains(b, string(reply), `"statusCode":404`)
				require.NoError(b, d.Host.Probe(f)) // which stops the instance
			}
			slices.Sort(times)
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(times[len(times)/2].Seconds()*1000, "median-ms")
			b.ReportMetric(times[0].Seconds()*1000, "best-ms")
			b.ReportMetric(float64(zippedSize(b, f.Binary))/1e6, "zipped-MB")
			b.ReportMetric(float64(zippedSize(b, filepath.Join(deployed, u.Name, "bootstrap")))/1e6, "deployed-MB")
		})
	}
}

func zippedSize(b *testing.B, file string) int {
	content, err := os.ReadFile(file)
	require.NoError(b, err)
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	entry, err := archive.Create("bootstrap")
	require.NoError(b, err)
	_, err = entry.Write(content)
	require.NoError(b, err)
	require.NoError(b, archive.Close())
	return packed.Len()
}
