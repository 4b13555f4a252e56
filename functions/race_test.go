package functions_test

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

// Each client adds a file to a group that all share, trying until it is accepted, and makes a group of its own.
// `make test` also runs this under the race detector.
func TestRacingClientsLoseNothing(t *testing.T) {
	const clients = 32
	onBothEngines(t, func(t *testing.T, engine testhost.Option) {
		s := start(t, engine)
		s.succeed(s.create(nil))
		want := map[string]string{}
		racers, ctx := errgroup.WithContext(t.Context())
		for i := range clients {
			name := strconv.Itoa(i)
			want[name] = name
			files := map[string]string{name: name}
			jobs := []*model.ImportJob{s.jobFor(book, files, true), s.jobFor("lib/"+name, files, false)}
			api, err := client.New(model.Connection{Preservation: s.PreservationURL, Storage: s.StorageURL},
				client.WithToken(s.Token(auth.Principal{Agent: name, Scopes: []auth.Scope{auth.Storage}})))
			require.NoError(t, err)
			for _, j := range jobs {
				racers.Go(func() error { return importWhenFree(ctx, api, j) })
			}
		}
		require.NoError(t, racers.Wait())
		assert.Equal(t, want, s.exported(""))

		var made []string
		next := 1
		for _, item := range get[model.OrderedCollectionPage](s, "/activity/archivalgroups/pages/1").OrderedItems {
			result := get[model.ImportJobResult](s, item.Object.SeeAlso[0].ID)
			if made = append(made, item.Object.ID+" "+*result.NewVersion); result.ArchivalGroup == s.id(book) {
				require.Equal(t, ocfl.VersionName(next), *result.NewVersion, "the shared group's versions come in order")
				next++
			}
		}
		assert.Len(t, made, 1+2*clients)
		assert.Len(t, slices.Compact(slices.Sorted(slices.Values(made))), len(made), "no entry is repeated")
		assert.Equal(t, len(made), get[model.OrderedCollection](s, s.StorageURL+"/activity/importjobs/collection").TotalItems)
	})
}

func importWhenFree(ctx context.Context, api *client.Client, j *model.ImportJob) error {
	return client.Poll(ctx, func() (bool, error) {
		accepted, err := api.Import(ctx, j)
		if problem, ok := errors.AsType[*model.Problem](err); ok && problem.Status == http.StatusConflict {
			return false, nil
		} else if err != nil {
			return false, err
		}
		_, err = api.AwaitImport(ctx, accepted.ID, nil)
		return true, err
	})
}
