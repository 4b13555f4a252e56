package rehearsal

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/infra/rehearsal/ledger"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
	"github.com/muniment-archive/muniment/shared/model"
)

// depositCounts uploads files to a new deposit with plain S3 calls, and counts what follows.
func (d *deployment) depositCounts(files int) map[string]ledger.Counts {
	require.NoError(d.t, d.api.EnsureContainer(d.context(), "shelf"))
	deposit, err := d.api.CreateDeposit(d.context(), model.DepositRequest{
		Template: model.TemplateNone, ArchivalGroup: d.api.ID(fmt.Sprint("shelf/deposited-", files)), ArchivalGroupName: "Deposited",
	})
	require.NoError(d.t, err)
	workspace, err := blob.Parse(deposit.Files)
	require.NoError(d.t, err)

	counts := map[string]ledger.Counts{}
	counts["burst"] = d.counted(func() {
		defer d.triggers.Hold()()
		for name, content := range someFiles(files) {
			_, err := d.blobs.Put(d.context(), workspace.Join(name), strings.NewReader(content), blob.PutOptions{})
			require.NoError(d.t, err)
		}
	})
	counts["view"] = d.counted(func() {
		view, err := d.api.Filesystem(d.context(), deposit.ID, false)
		require.NoError(d.t, err)
		require.Equal(d.t, files, len(view.AllFiles()), "the notifications must have refreshed the view")
	})
	diff := func() {
		job, err := d.api.Diff(d.context(), deposit.ID)
		require.NoError(d.t, err)
		require.Equal(d.t, files, len(job.BinariesToAdd))
	}
	counts["first-diff"] = d.counted(diff)
	counts["diff"] = d.counted(diff)
	return counts
}

func TestABurstOfUploadsIsOneRefresh(t *testing.T) {
	t.Parallel()
	d := deploy(t, wiring.EngineNative, asDeployed)
	few, many := d.depositCounts(10), d.depositCounts(200)
	refreshes := many["burst"].Sum(ledger.Entry{Operation: ledger.Invocation, Function: "refresh-deposits"})
	assert.Equal(t, 1, refreshes, "and writing the cache must not set off another")
	assert.Equal(t, 1, many["burst"].Sum(ledger.Entry{Operation: "PutObject", Function: "refresh-deposits"}))
	for _, warm := range []string{"view", "diff"} {
		assert.Equal(t, few[warm].Sum(ledger.Entry{Service: "s3"}), many[warm].Sum(ledger.Entry{Service: "s3"}), "%s:\n%s", warm, many[warm])
	}
}
