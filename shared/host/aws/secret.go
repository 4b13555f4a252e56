package aws

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/secretsmanager"
	"github.com/aws/aws-sdk-go-v2/service/secretsmanager/types"

	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
)

// secretLife is how long a secret is remembered, and so how soon a new value takes effect.
const secretLife = 5 * time.Minute

type secrets struct {
	client func() *secretsmanager.Client
	known  sync.Map // id to secret
}

type secret struct {
	value string
	read  time.Time
}

// ReadSecret returns the secret with a name or ARN, or "" if there is none.
func (r *Runtime) ReadSecret(ctx context.Context, id string) (string, error) {
	if known, ok := r.secrets.known.Load(id); ok && time.Since(known.(secret).read) < secretLife {
		return known.(secret).value, nil
	}
	found := secret{read: time.Now()}
	reply, err := r.secrets.client().GetSecretValue(ctx, &secretsmanager.GetSecretValueInput{SecretId: &id})
	if err == nil {
		found.value = aws.ToString(reply.SecretString)
	} else if _, missing := errors.AsType[*types.ResourceNotFoundException](err); !missing {
		return "", fmt.Errorf("reading the secret %s: %w", id, err)
	}
	r.secrets.known.Store(id, found)
	return found.value, nil
}

func (r *Runtime) operatorSecret(ctx context.Context, name string) (string, error) {
	return r.ReadSecret(ctx, os.Getenv(wiring.SecretPrefix)+name)
}
