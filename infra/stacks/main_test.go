package stacks

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/aws/jsii-runtime-go"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/functions"
	"github.com/muniment-archive/muniment/infra/internal/sample"
	"github.com/muniment-archive/muniment/infra/plan"
	"github.com/muniment-archive/muniment/infra/rehearsal/template"
	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/unit"
)

var scratch string

func TestMain(m *testing.M) {
	var err error
	if scratch, err = os.MkdirTemp("", "muniment-stacks-"); err != nil {
		panic(err)
	}
	code := m.Run()
	jsii.Close()
	if err := os.RemoveAll(scratch); err != nil {
		panic(err)
	}
	os.Exit(code)
}

// Synthesis is slow, so three configurations share the options between them, and each is made once.
var (
	// prod is the whole product, with every default.
	prod = configuration(functions.Units(), "env=prod")
	// staging has what an institution would add, on the native engine.
	staging = configuration([]unit.Unit{sample.Unit(), {Name: "second", Listeners: []unit.Listener{{Name: "second-listener"}}}},
		"env=staging", "engine=native", "oidcIssuer=https://id.example", "oidcAudience=muniment", "domain=archive.example", "hostedZoneId=Z1",
		"webAclArn=arn:aws:wafv2:us-east-1:"+template.Account+":regional/webacl/a/1", "alarmEmails=one@archive.example,two@archive.example",
		"account="+template.Account, "replicaBucket=eu-west-1", "replicaAccount=111111111111", "allow=s3://scans/in")
	// dev has one of everything, on Fedora.
	dev = configuration([]unit.Unit{sample.Unit()}, "env=dev", "replicaBucket=here", "clients=goobi:read+deposit",
		"fedoraImage="+template.Account+".dkr.ecr.us-east-1.amazonaws.com/fcrepo:6")
)

// synthesis is a cloud assembly, with its references resolved as CloudFormation would.
type synthesis struct {
	*template.Assembly
	plan   *plan.Plan
	folder string
}

func configuration(units []unit.Unit, args ...string) func(*testing.T) *synthesis {
	once := sync.OnceValues(func() (*synthesis, error) { return synthesise(units, args) })
	return func(t *testing.T) *synthesis {
		t.Helper()
		testenv.Tool(t, "node")
		s, err := once()
		require.NoError(t, err)
		return s
	}
}

func planFor(units []unit.Unit, args ...string) (*plan.Plan, error) {
	context, err := plan.GatherContext("{}", "", append(args, "binaries="+filepath.Join(scratch, "binaries")))
	if err != nil {
		return nil, err
	}
	config, err := plan.ReadContext(context)
	if err != nil {
		return nil, err
	}
	return plan.New(config, units)
}

func standIns(p *plan.Plan) error {
	for _, group := range p.Groups {
		folder := filepath.Join(p.Config.Binaries, group.Unit)
		if err := os.MkdirAll(folder, 0o700); err != nil {
			return err
		}
		if err := os.WriteFile(filepath.Join(folder, bootstrap), []byte(group.Unit), 0o600); err != nil {
			return err
		}
	}
	return nil
}

func synthesise(units []unit.Unit, args []string) (*synthesis, error) {
	p, err := planFor(units, args...)
	if err != nil {
		return nil, err
	}
	if err := standIns(p); err != nil {
		return nil, err
	}
	s := &synthesis{plan: p, folder: filepath.Join(scratch, p.Config.Env)}
	if err := Synthesise(p, s.folder); err != nil {
		return nil, err
	}
	s.Assembly, err = template.Load(s.folder)
	return s, err
}

func everywhere(t *testing.T, check func(t *testing.T, s *synthesis)) {
	t.Helper()
	for _, made := range []func(*testing.T) *synthesis{prod, staging, dev} {
		s := made(t)
		t.Run(s.plan.Config.Env, func(t *testing.T) { check(t, s) })
	}
}

// all returns the resources of a type, of which there must be some.
func (s *synthesis) all(t *testing.T, resourceType string) []*template.Resource {
	t.Helper()
	found := s.Of("AWS::" + resourceType)
	require.NotEmpty(t, found, resourceType)
	return found
}

// one returns the only resource of a type that has a text in its id.
func (s *synthesis) one(t *testing.T, resourceType, text string) *template.Resource {
	t.Helper()
	var found []*template.Resource
	for _, r := range s.Of("AWS::" + resourceType) {
		if strings.Contains(r.ID, text) {
			found = append(found, r)
		}
	}
	require.Len(t, found, 1, "%s with %q", resourceType, text)
	return found[0]
}

func (s *synthesis) function(t *testing.T, name string) *template.Resource {
	t.Helper()
	r := s.Find("AWS::Lambda::Function", s.plan.Function(name).AWSName)
	require.NotNil(t, r, name)
	return r
}

// at returns a property as text, by a path such as "Targets.0.Arn". Lists and objects are JSON.
func at(r *template.Resource, path string) string {
	var value any = r.Properties
	for step := range strings.SplitSeq(path, ".") {
		switch node := value.(type) {
		case map[string]any:
			value = node[step]
		case []any:
			value = nil
			for i, item := range node {
				if fmt.Sprint(i) == step {
					value = item
				}
			}
		default:
			value = nil
		}
	}
	if text, ok := value.(string); ok || value == nil {
		return text
	}
	return plan.JSON(value)
}

// declared is what a template says of a resource besides its properties.
type declared struct {
	DeletionPolicy, UpdateReplacePolicy string
	DependsOn                           []string
}

func (s *synthesis) declared(t *testing.T, r *template.Resource) declared {
	t.Helper()
	stack, id, _ := strings.Cut(r.ID, "/")
	var file struct{ Resources map[string]declared }
	s.read(t, stack+".template.json", &file)
	return file.Resources[id]
}

func (s *synthesis) read(t *testing.T, name string, target any) {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(s.folder, name))
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(data, target))
}
