package dynamo_test

import (
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/table/dynamo"
	"github.com/muniment-archive/muniment/shared/table/dynamo/dynamotest"
	"github.com/muniment-archive/muniment/shared/table/tabletest"
)

func TestContract(t *testing.T) { tabletest.Run(t, dynamo.New(dynamotest.Start(t))) }

// script answers each call with its next reply: a JSON body, an error's name and fields, or "lost".
type script struct {
	replies []string
	calls   []string
	bodies  []map[string]any
}

func (s *script) Do(r *http.Request) (*http.Response, error) {
	var body map[string]any
	if err := json.NewDecoder(r.Body).Decode(&body); err != nil {
		return nil, err
	}
	_, call, _ := strings.Cut(r.Header.Get("X-Amz-Target"), ".")
	reply, status := s.replies[len(s.calls)], http.StatusOK
	s.calls, s.bodies = append(s.calls, call), append(s.bodies, body)
	if reply == "lost" {
		return nil, errors.New("connection reset by peer")
	}
	if reply[0] != '{' {
		name, fields, _ := strings.Cut(reply, " ")
		reply, status = `{"__type":"`+name+`Exception"`+fields+`}`, http.StatusBadRequest
	}
	return &http.Response{StatusCode: status, Header: http.Header{}, Body: io.NopCloser(strings.NewReader(reply))}, nil
}

func scripted(replies ...string) (*dynamo.Store, *script) {
	s, config := &script{replies: replies}, dynamotest.Config("http://127.0.0.1")
	config.HTTPClient, config.Retryer = s, func() aws.Retryer { return retry.AddWithMaxBackoffDelay(retry.NewStandard(), time.Millisecond) }
	return dynamo.New(config, map[table.Name]string{table.Jobs: "jobs"}), s
}

func key(sort string) table.Key { return table.Key{Table: table.Jobs, Partition: "p", Sort: sort} }

func TestWhatGoesWrongOnlyOnAWS(t *testing.T) {
	const failed, unknown = "ConditionalCheckFailed", "may have been written"
	put, other := table.Put(key("a"), 1, table.Absent), table.Put(key("b"), 1, table.Absent)
	item := func(revision table.Revision) string { return `{"Item":{"rev":{"S":"` + string(revision) + `"}}}` }
	cancelled := func(code string) string {
		return `TransactionCanceled ,"CancellationReasons":[{"Code":"None"},{"Code":"` + code + `"}]`
	}
	for name, c := range map[string]struct {
		ops          []table.Op
		replies      []string
		first, error string
	}{
		"a put meets itself":               {[]table.Op{put}, []string{"lost", failed, item(put.Revision)}, "PutItem", ""},
		"a put may have been overwritten":  {[]table.Op{put}, []string{"lost", failed, item("later")}, "PutItem", unknown},
		"a delete may have been its own":   {[]table.Op{table.Delete(key("a"), "r")}, []string{"lost", failed, "{}"}, "DeleteItem", unknown},
		"a put waits for a transaction":    {[]table.Op{put}, []string{"TransactionConflict", "{}"}, "PutItem", ""},
		"throttling loses no reply":        {[]table.Op{put}, []string{"Throttling", failed}, "PutItem", table.ErrConflict.Error()},
		"a transaction waits for another":  {[]table.Op{put, other}, []string{cancelled("TransactionConflict"), "{}"}, "TransactWriteItems", ""},
		"a refusal is not a conflict":      {[]table.Op{put, other}, []string{cancelled("ValidationError")}, "TransactWriteItems", "TransactionCanceled"},
		"a lone check needs only one read": {[]table.Op{table.Check(key("a"), "r")}, []string{item("r")}, "GetItem", ""},
	} {
		t.Run(name, func(t *testing.T) {
			store, s := scripted(c.replies...)
			err := store.Write(t.Context(), c.ops...)
			if c.error == "" {
				require.NoError(t, err)
			} else {
				require.ErrorContains(t, err, c.error)
			}
			require.Equal(t, c.error == table.ErrConflict.Error(), errors.Is(err, table.ErrConflict))
			require.Len(t, s.calls, len(c.replies))
			require.Equal(t, c.first, s.calls[0])
		})
	}
}

func TestARepeatedTransactionKeepsItsToken(t *testing.T) {
	store, s := scripted("lost", "TransactionInProgress", "{}")
	require.NoError(t, store.Write(t.Context(), table.Put(key("a"), 1, table.Absent), table.Put(key("b"), 1, table.Absent)))
	require.NotEmpty(t, s.bodies[0]["ClientRequestToken"])
	require.Equal(t, s.bodies[0], s.bodies[2])
}

func TestReadsAreConsistentAndPassEmptyPages(t *testing.T) {
	store, s := scripted("{}", `{"LastEvaluatedKey":{"sk":{"S":"a"}}}`, `{"Items":[{"sk":{"S":"b"},"rev":{"S":"r"}}]}`)
	_, err := store.Get(t.Context(), key("a"))
	require.ErrorIs(t, err, table.ErrNotFound)
	var found []table.Key
	for item, err := range store.Query(t.Context(), table.Query{Table: table.Jobs, Partition: "p"}) {
		require.NoError(t, err)
		found = append(found, item.Key)
	}
	require.Equal(t, []table.Key{key("b")}, found)
	for _, body := range s.bodies {
		require.Equal(t, true, body["ConsistentRead"])
	}
}

func TestATableThatWasNotGivenIsNamed(t *testing.T) {
	store, _ := scripted()
	_, err := store.Get(t.Context(), table.Key{Table: table.Audit, Partition: "p", Sort: "s"})
	require.ErrorContains(t, err, "not given the table audit")
}
