package job_test

import (
	"context"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/job"
)

func TestStopOutwaitsWorkAndForbidsMore(t *testing.T) {
	ledger := job.Open(testhost.New(t, nil).Host.Host, "job")
	begun, stopped, ended := make(chan struct{}), make(chan struct{}), make(chan error)
	go func() {
		_, err := ledger.Work(t.Context(), "part", job.Tally{Files: 1, Bytes: 5}, func(ctx context.Context, counter *job.Counter) error {
			counter.Add(10)
			close(begun)
			<-ctx.Done()
			<-stopped
			return ctx.Err()
		})
		ended <- err
	}()
	<-begun
	quiet, err := ledger.Stop(t.Context())
	require.NoError(t, err)
	assert.False(t, quiet)

	close(stopped)
	assert.ErrorContains(t, <-ended, "has been stopped")
	quiet, err = ledger.Stop(t.Context())
	require.NoError(t, err)
	assert.True(t, quiet)
	done, err := ledger.Progress(t.Context())
	require.NoError(t, err)
	assert.Equal(t, job.Tally{Files: 2, Bytes: 15}, done)

	_, err = ledger.Work(t.Context(), "late", job.Tally{}, func(context.Context, *job.Counter) error {
		t.Error("work began after the stop")
		return nil
	})
	assert.ErrorContains(t, err, "has been stopped")
}
