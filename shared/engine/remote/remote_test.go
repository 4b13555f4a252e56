package remote

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/lambda"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/fault"
)

// awkward succeeds at one action, has a fault in another, and breaks down in the third.
type awkward struct{}

var errNotEmpty = fault.New(fault.Conflict, "100%% full").With(fault.Item{Path: "a/b", Message: "is inside"})

func (awkward) CreateContainer(_ context.Context, c engine.Container) (string, error) {
	return c.Path + "|" + c.Name + "|" + c.Agent, nil
}
func (awkward) DeleteContainer(context.Context, engine.Container) error { return errNotEmpty }
func (awkward) PurgeContainer(context.Context, string) error            { return errors.New("Fedora is down") }

func TestResultsFaultsAndFailuresCrossAnInvocation(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var request Request
		assert.NoError(t, json.NewDecoder(r.Body).Decode(&request))
		var answer any
		answer, err := Serve(r.Context(), awkward{}, request)
		if err != nil {
			w.Header().Set("X-Amz-Function-Error", "Unhandled")
			answer = map[string]string{"errorMessage": err.Error()}
		}
		assert.NoError(t, json.NewEncoder(w).Encode(answer))
	}))
	defer server.Close()
	containers := New(lambda.New(lambda.Options{Region: "us-east-1", BaseEndpoint: &server.URL, Credentials: aws.AnonymousCredentials{}}), "containers")

	path, err := containers.CreateContainer(t.Context(), engine.Container{Path: "a#b", Name: "A & B", Agent: "admin"})
	require.NoError(t, err)
	assert.Equal(t, "a#b|A & B|admin", path)

	err = containers.DeleteContainer(t.Context(), engine.Container{Path: "a"})
	assert.True(t, fault.Is(err, fault.Conflict))
	assert.EqualError(t, err, errNotEmpty.Error())

	err = containers.PurgeContainer(t.Context(), "a")
	assert.ErrorContains(t, err, "Fedora is down")
	assert.Empty(t, fault.KindOf(err), "a breakdown is worth a retry")
}
