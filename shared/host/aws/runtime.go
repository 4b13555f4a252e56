package aws

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"sync"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/service/lambda"
	"github.com/aws/aws-sdk-go-v2/service/secretsmanager"
	awssfn "github.com/aws/aws-sdk-go-v2/service/sfn"

	"github.com/muniment-archive/muniment/shared/auth/oidc"
	"github.com/muniment-archive/muniment/shared/blob/s3"
	"github.com/muniment-archive/muniment/shared/cache"
	"github.com/muniment-archive/muniment/shared/engine"
	"github.com/muniment-archive/muniment/shared/engine/remote"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/table/dynamo"
	"github.com/muniment-archive/muniment/shared/workflow/sfn"
)

const cacheSize = 128 << 20

// Runtime is the host of one function.
type Runtime struct {
	*host.Host

	config     aws.Config
	secrets    secrets
	openEngine func(ctx context.Context, r *Runtime) (engine.Engine, error)
}

// newRuntime makes every port, whatever the function declared: it is IAM that holds a function
// to its needs. It calls AWS only if the engine does.
func newRuntime(ctx context.Context, f function, options []Option) (r *Runtime, err error) {
	if err := checkVariables(f); err != nil {
		return nil, err
	}
	r = &Runtime{Host: &host.Host{Cache: cache.New(cacheSize), Log: newLog(os.Stdout, os.Getenv(wiring.Function))}}
	for _, option := range options {
		option(r)
	}
	if err := host.ReadEnvironment(&r.Settings, os.Getenv); err != nil {
		return nil, err
	}
	if r.config, err = config.LoadDefaultConfig(ctx); err != nil {
		return nil, fmt.Errorf("reading the AWS configuration: %w", err)
	}
	r.openStores()
	r.secrets.client = sync.OnceValue(func() *secretsmanager.Client { return secretsmanager.NewFromConfig(r.config) })
	r.Secret, r.Alert = r.operatorSecret, r.alert
	r.Workflows = sfn.New(r.stepFunctions(), os.Getenv(wiring.WorkflowPrefix))
	r.Containers = remote.New(lambda.NewFromConfig(r.config), os.Getenv(wiring.ContainersFunction))
	if r.Tokens = oidc.New(r.OIDCIssuer, r.OIDCAudience, r.Table); f.authorized {
		r.Tokens = authorized{}
	}
	if !wiring.Has(f.needs, need.KindEngine) {
		return r, nil
	}
	if r.openEngine == nil {
		return nil, errors.New("the function needs the engine, so its lambda/main.go must pass aws.WithEngine(engines.Open)")
	}
	if r.Engine, err = r.openEngine(ctx, r); err != nil {
		return nil, fmt.Errorf("opening the engine: %w", err)
	}
	r.Containers = r.Engine
	return r, nil
}

func checkVariables(f function) error {
	required := slices.Concat(wiring.Required(f.needs, os.Getenv(wiring.Engine)), f.variables)
	missing := slices.DeleteFunc(required, func(name string) bool { return os.Getenv(name) != "" })
	if len(missing) > 0 {
		return fmt.Errorf("the environment lacks %s; deploy the stacks and the binaries from one version", strings.Join(missing, ", "))
	}
	return nil
}

func (r *Runtime) openStores() {
	store := s3.New(r.config, s3.Options{})
	r.Blobs, r.Signer = store, store

	names := map[table.Name]string{}
	for _, name := range table.Names() {
		if deployed := os.Getenv(wiring.Table(name)); deployed != "" {
			names[name] = deployed
		}
	}
	r.Table = dynamo.New(r.config, names)
}

func (r *Runtime) stepFunctions() *awssfn.Client { return awssfn.NewFromConfig(r.config) }
