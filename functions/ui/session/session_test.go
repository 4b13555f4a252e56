package session_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/functions/ui/session"
	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/auth/clients"
	"github.com/muniment-archive/muniment/shared/table"
)

func TestTheTableSignsNobodyIn(t *testing.T) {
	store := testhost.New(t, nil).Table
	sessions := session.Sessions(store)
	secret, err := sessions.Add(t.Context(), &session.Session{Token: "the-token", Expires: time.Now().Add(time.Hour)})
	require.NoError(t, err)

	row, err := table.Load[struct{ Data []byte }](t.Context(), store, table.Key{Table: table.Access, Partition: "ui-session#" + clients.Hash(secret), Sort: "session"})
	require.NoError(t, err)
	require.NotEmpty(t, row.Value.Data)
	assert.NotContains(t, string(row.Value.Data), "the-token")
	_, err = sessions.Find(t.Context(), clients.Hash(secret), nil)
	assert.ErrorIs(t, err, session.ErrNone)
	_, err = session.Links(store).Take(t.Context(), secret)
	assert.ErrorIs(t, err, session.ErrNone, "a cookie is no link")

	found, err := sessions.Find(t.Context(), secret, nil)
	require.NoError(t, err)
	assert.Equal(t, "the-token", found.Token)
}

func TestASessionEnds(t *testing.T) {
	sessions := session.Sessions(testhost.New(t, nil).Table)
	secret, err := sessions.Add(t.Context(), &session.Session{Expires: time.Now().Add(-time.Second)})
	require.NoError(t, err)
	_, err = sessions.Find(t.Context(), secret, nil)
	assert.ErrorIs(t, err, session.ErrNone)
}
