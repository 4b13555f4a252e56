package plan

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/functions"
	"github.com/muniment-archive/muniment/infra/internal/sample"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/unit"
	"github.com/muniment-archive/muniment/shared/workspace"
)

func planOf(t *testing.T, units []unit.Unit, args ...string) *Plan {
	t.Helper()
	p, err := New(configure(t, args...), units)
	require.NoError(t, err)
	return p
}

func samplePlan(t *testing.T, args ...string) *Plan {
	t.Helper()
	return planOf(t, []unit.Unit{sample.Unit(), {Name: "empty"}}, args...)
}

// granted returns the resources on which a function may take an action.
func granted(f *Function, action string) []string {
	var resources []string
	for _, s := range f.Policy {
		if slices.Contains(s.Action, action) {
			resources = append(resources, s.Resource...)
		}
	}
	return resources
}

func TestEveryUnitCanBeDeployedEverywhere(t *testing.T) {
	for _, env := range Environments() {
		for _, engine := range []string{wiring.EngineFedora, wiring.EngineNative} {
			p := planOf(t, functions.Units(), "env="+env, "engine="+engine, "replicaBucket=ap-southeast-2", "allow=s3://scans/in,s3://exports")
			for _, r := range functions.Routes() {
				assert.Equal(t, r.LocalOnly, p.Function(r.Name) == nil, r.Name)
			}
			for _, f := range p.Functions() {
				assert.LessOrEqual(t, len(f.AWSName), 64, f.Name)
				for _, name := range wiring.Required(f.Needs, engine) {
					assert.NotEmpty(t, f.Variables[name], "%s lacks %s", f.Name, name)
				}
				assert.Empty(t, granted(f, "dynamodb:Scan"), f.Name)
				assert.Equal(t, engine == wiring.EngineFedora && wiring.Has(f.Needs, need.KindEngine), f.InVPC, f.Name)
			}
			for _, bucket := range []string{BucketWorking, BucketReplicaLogs} {
				name := strings.NewReplacer(Account, "123456789012", Region, "ap-southeast-2").Replace(p.Config.Bucket(bucket))
				assert.LessOrEqual(t, len(name), 63)
			}
		}
	}
}

func TestAFunctionIsGrantedOnlyWhatItDeclares(t *testing.T) {
	p := samplePlan(t, "allow=s3://scans/in", "kmsKeys=arn:aws:kms:eu-west-2:111111111111:key/k")
	state := BucketARN(p.Config.Bucket(BucketState))

	read := p.Function("sample-read")
	assert.Equal(t, []string{ARN("dynamodb", "table/muniment-dev-deposits")}, granted(read, "dynamodb:GetItem"))
	assert.Empty(t, granted(read, "dynamodb:PutItem"))
	assert.Equal(t, []string{state + "/replies/sample-read/*"}, granted(read, "s3:PutObject"))
	assert.Empty(t, granted(read, "kms:Decrypt"))
	assert.NotContains(t, read.Variables, wiring.FedoraSecret)

	assert.Equal(t, []string{state + "/jobs/*"}, granted(p.Function("sample-split"), "s3:PutObject"))
	assert.Equal(t, []string{BucketARN("scans") + "/in/*"}, granted(p.Function("sample-own"), "s3:DeleteObject"))
	assert.Len(t, granted(p.Function("sample-own"), "kms:GenerateDataKey"), 1)
	assert.Equal(t, []string{p.Function("containers").ARN()}, granted(p.Function("sample-container"), "lambda:InvokeFunction"))
}

func TestOnlyTheNativeEngineWritesOCFLItself(t *testing.T) {
	fedora, native := samplePlan(t).Function("sample-write"), samplePlan(t, "engine=native").Function("sample-write")
	assert.Empty(t, granted(fedora, "s3:PutObject"))
	assert.Equal(t, []string{Import(ExportFedoraSecret)}, granted(fedora, "secretsmanager:GetSecretValue"))
	assert.Equal(t, "/muniment/dev/", fedora.RolePath)

	assert.Len(t, granted(native, "s3:PutObject"), 1)
	assert.Empty(t, granted(native, "s3:DeleteObjectVersion"))
	assert.Equal(t, "/muniment/dev/ocfl-write/", native.RolePath)
}

func TestTheDepositorsPolicyCoversAWorkspace(t *testing.T) {
	c := configure(t)
	w := workspace.Workspace{ID: "abc", Host: &host.Host{Settings: host.Settings{Working: blob.S3("working", "")}}}
	_, folder, _ := strings.Cut(strings.TrimSuffix(c.DepositorPolicy()[0].Resource[0], "*"), "/")
	assert.Equal(t, folder+"abc/a.tif", w.URI("a.tif").Key)
}

func TestSizesFollowTheDeclarations(t *testing.T) {
	p := samplePlan(t, "heavyMemory=8000")
	for name, want := range map[string][3]int{
		"sample-read": {1769, 512, 29}, "sample-content": {1769, 512, 900},
		"sample-copy": {1769, 512, 900}, "sample-split": {8000, 10240, 900}, "sample-scan": {8000, 10240, 900},
	} {
		f := p.Function(name)
		assert.Equal(t, want, [3]int{f.Memory, f.Disk, f.Seconds}, name)
		assert.Equal(t, name == "sample-scan", f.Image, name)
	}
}

func TestABigUnitIsSplitAndAnEmptyOneSkipped(t *testing.T) {
	assert.Equal(t, []string{"sample", "containers", "authorizer"}, each(samplePlan(t).Groups, func(g Group) string { return g.Name }))

	small, big, bigger := planOf(t, []unit.Unit{sample.Wide(MaxGroup)}), planOf(t, []unit.Unit{sample.Wide(250)}), planOf(t, []unit.Unit{sample.Wide(251)})
	assert.Len(t, small.Groups[0].Functions, MaxGroup)
	assert.Len(t, big.Functions(Route), 250)
	for _, g := range big.Groups {
		assert.LessOrEqual(t, len(g.Functions), MaxGroup)
	}
	for _, f := range big.Functions() {
		assert.Equal(t, f.AWSName, bigger.Function(f.Name).AWSName, "a new route moved another")
	}
	for _, before := range small.Functions() {
		after := big.Function(before.Name)
		assert.Equal(t, before.Group == after.Group, before.AWSName == after.AWSName, "two stacks would own the name of %s during an upgrade", before.Name)
	}
}

func TestWhatAWSWouldRefuseIsRefusedFirst(t *testing.T) {
	for message, spoil := range map[string]func(u *unit.Unit){
		"two functions named sample-read": func(u *unit.Unit) { u.Routes[1].Name = "sample-read" },
		"at most 40":                      func(u *unit.Unit) { u.Routes[0].Name = strings.Repeat("a", 41) },
		"does not take the path":          func(u *unit.Unit) { u.Routes[0].Path = "/tiles/{id}.jpg" },
		"does not take the method":        func(u *unit.Unit) { u.Routes[0].Method = http.MethodTrace },
		"keeps /ping for itself":          func(u *unit.Unit) { u.Routes[0].Path = "/ping" },
		`no workflow named "other"`:       func(u *unit.Unit) { u.Routes[0].Needs = need.Start("other") },
		`no table named "other"`:          func(u *unit.Unit) { u.Routes[0].Needs = need.Table("other", need.Read) },
		`a need of the kind "new"`:        func(u *unit.Unit) { u.Routes[0].Needs = need.Set{{Kind: "new", Access: need.Read}} },
		"not in whole minutes":            func(u *unit.Unit) { u.Tasks[0].Every = 90 * time.Second },
		"must follow a stage":             func(u *unit.Unit) { u.Workflows[0].Stages[0].FanOut = true },
		"API Gateway takes 300":           func(u *unit.Unit) { u.Routes = append(u.Routes, sample.Wide(300).Routes...) },
	} {
		u := sample.Unit()
		spoil(&u)
		_, err := New(configure(t), []unit.Unit{u})
		assert.ErrorContains(t, err, message)
	}

	var buckets []string
	for i := range 150 {
		buckets = append(buckets, fmt.Sprintf("s3://a-bucket-of-scanned-books-%d", i))
	}
	_, err := New(configure(t, "allow="+strings.Join(buckets, ",")), []unit.Unit{sample.Unit()})
	assert.ErrorContains(t, err, "Lambda takes 4096")
	assert.ErrorContains(t, err, "IAM takes 10240")
}
