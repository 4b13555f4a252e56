package e2e

import (
	"maps"
	"net/http"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

func TestRemovalTakesTwoAgentsAndReachesTheReplica(t *testing.T) {
	t.Parallel()
	d := use(t)
	group := d.container(t) + "/letters"
	made := d.runImport(t, model.ImportJob{ArchivalGroup: names.ID(d.Storage, group), ArchivalGroupName: new("Letters"), BinariesToAdd: []model.Binary{d.binary(t, group+"/libel.txt", "libel")}})
	require.Empty(t, made.Errors)
	stored, err := blob.Parse(testhost.JSON[model.Binary](d.http(t).Get(made.BinariesAdded[0].ID), http.StatusOK).Origin)
	require.NoError(t, err)
	copies := []blob.URI{stored}
	if path, _ := d.Root.Rel(stored); !d.Replica.IsZero() {
		copies = append(copies, d.Replica.Join(path))
	}
	for _, uri := range copies {
		eventually(t, "the file is at "+uri.String(), func() bool {
			_, err := d.Blobs.Stat(t.Context(), uri)
			return err == nil
		})
	}

	asked := decode[model.Removal](t, d.cli(t, "removal", "request", group, "--reason", "Court order", "--json"))
	assert.Contains(t, d.cli(t, "removal", "list", "--status", "pending").succeeds(t), group)
	assert.Contains(t, d.cli(t, "removal", "approve", asked.ID).fails(t), "another agent")

	_, registrar := d.newClient(t, []string{"admin"})
	munimentWith(t.Context(), map[string]string{"MUNIMENT_CLIENT_SECRET": registrar.ClientSecret},
		"removal", "approve", asked.ID, "--connection", d.ConnectionFile, "--client-id", registrar.ClientID).succeeds(t)
	d.http(t).Get("/repository/" + group).Problem(http.StatusGone)
	for _, uri := range copies {
		_, err := d.Blobs.Stat(t.Context(), uri)
		assert.ErrorIs(t, err, blob.ErrNotFound)
	}
}

func TestRemovalSaysWhichReplicaItDidNotReach(t *testing.T) {
	t.Parallel()
	data, replica := dataDir(t), t.TempDir()
	muniment(t, "ingest", tree{"libel.txt": "libel"}.write(t), "letters", "--data", data, "--replica", replica).succeeds(t)
	registrar := decode[model.Client](t, muniment(t, "client", "create", "registrar", "--scope", "admin", "--json", "--data", data))
	asked := decode[model.Removal](t, muniment(t, "removal", "request", "letters", "--reason", "Court order", "--json", "--data", data))
	approved := munimentWith(t.Context(), map[string]string{"MUNIMENT_CLIENT_SECRET": registrar.ClientSecret},
		"removal", "approve", asked.ID, "--data", data, "--client-id", registrar.ClientID)
	approved.succeeds(t)
	assert.Contains(t, approved.Stderr, blob.File(replica).String()+" was not named")
	assert.Contains(t, slices.Collect(maps.Values(readTree(t, replica))), "libel")

	muniment(t, "replicas", "--data", data, "--replica", replica).succeeds(t)
	assert.NotContains(t, slices.Collect(maps.Values(readTree(t, replica))), "libel")
}
