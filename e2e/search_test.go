package e2e

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

func TestSearchFindsWhatWasJustPreserved(t *testing.T) {
	t.Parallel()
	d, ctx := use(t), t.Context()
	mine, other, word := d.container(t), d.container(t), names.Mint()
	reader, _ := d.newClient(t, []string{"read"}, mine)
	for i, container := range []string{mine, other} {
		deposit, err := d.Client.CreateDeposit(ctx, model.DepositRequest{ArchivalGroup: d.Client.ID(container + "/menus"), SubmissionText: "From café " + word})
		require.NoError(t, err)
		d.put(t, workspaceOf(t, deposit).Join("Cafe\u0301 "+word+".txt"), "Soup")
		job, err := d.Client.ExecuteDiff(ctx, deposit.ID, client.ExecuteOptions{})
		require.NoError(t, err)
		_, err = d.Client.AwaitImport(ctx, job.ID, nil)
		require.NoError(t, err)

		found, err := d.Client.Search(ctx, strings.ToUpper("café "+word), client.SearchPages{Size: 1, Resources: i})
		require.NoError(t, err)
		assert.Equal(t, []int{i + 1, 1, i + 1}, []int{found.FedoraSearch.Total, found.FedoraSearch.Count, found.DepositSearch.Total})
		assert.Equal(t, deposit.ID, found.DepositSearch.Deposits[0].ID)
	}

	found, err := reader.Search(ctx, word, client.SearchPages{})
	require.NoError(t, err)
	require.Equal(t, []int{1, 1}, []int{found.FedoraSearch.Total, found.DepositSearch.Total})
	hit := found.FedoraSearch.Results[0]
	assert.Equal(t, hit.ContentSize, testhost.JSON[model.Binary](d.httpAs(t, reader).Get(hit.ID), http.StatusOK).Size)

	stored := testhost.JSON[model.ResourceHits](d.http(t).Get(d.Storage+"/fedorasearch?text="+mine), http.StatusOK)
	require.Len(t, stored.Results, 3)
	assert.Equal(t, []string{"Container", "ArchivalGroup", hit.FedoraID}, []string{stored.Results[0].Type, stored.Results[1].Type, stored.Results[2].FedoraID})
	d.http(t).Get("/search?text=").Problem(http.StatusBadRequest)
}
