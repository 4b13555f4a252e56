package stacks

import (
	"encoding/csv"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/infra/internal/sample"
	"github.com/muniment-archive/muniment/infra/plan"
	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/unit"
)

type manifest struct {
	Missing   []any
	Artifacts map[string]struct {
		Environment  string
		Dependencies []string
		Properties   struct{ TerminationProtection bool }
	}
}

func (s *synthesis) manifest(t *testing.T) (m manifest) {
	t.Helper()
	s.read(t, "manifest.json", &m)
	return m
}

func (m manifest) follows(later, earlier string) bool {
	return slices.ContainsFunc(m.Artifacts[later].Dependencies, func(id string) bool { return id == earlier || m.follows(id, earlier) })
}

func TestStacksAreSmallAndNeedNoAccount(t *testing.T) {
	everywhere(t, func(t *testing.T, s *synthesis) {
		assert.Empty(t, s.manifest(t).Missing, "the app looks something up")
		counts := map[string]int{}
		for _, r := range s.Resources {
			stack, _, _ := strings.Cut(r.ID, "/")
			counts[stack]++
			assert.True(t, strings.HasPrefix(r.Type, "AWS::"), "%s is a custom resource", r.ID)
			assert.NotContains(t, plan.JSON(r.Properties), "${", "%s has a placeholder left", r.ID)
		}
		for stack, count := range counts {
			assert.Less(t, count, 400, stack)
			assert.Equal(t, s.plan.Config.Env == "prod", s.manifest(t).Artifacts[stack].Properties.TerminationProtection, stack)
		}
	})
}

func TestStacksDeployInAnOrderThatWorks(t *testing.T) {
	m := dev(t).manifest(t)
	for _, chain := range [][]string{
		{"api-preservation", "data", "network", "fedora", "functions-sample", "workflows", "release", "monitoring"},
		{"api-preservation", "identity", "functions-authorizer", "release"},
		{"replica", "functions-sample"},
	} {
		for i, later := range chain[1:] {
			assert.True(t, m.follows("muniment-dev-"+later, "muniment-dev-"+chain[i]), "%s must follow %s", later, chain[i])
		}
	}
}

func TestTheAWSSolutionsPackIsCleanWithReasons(t *testing.T) {
	everywhere(t, func(t *testing.T, s *synthesis) {
		reports, err := filepath.Glob(filepath.Join(s.folder, "*NagReport.csv"))
		require.NoError(t, err)
		verdicts := map[string]bool{}
		for _, report := range reports {
			data, err := os.ReadFile(report)
			require.NoError(t, err)
			rows, err := csv.NewReader(strings.NewReader(string(data))).ReadAll()
			require.NoError(t, err)
			for _, row := range rows[1:] {
				verdicts[row[2]] = true
				assert.False(t, row[2] == "Suppressed" && len(row[3]) < 30, row)
			}
		}
		assert.Equal(t, map[string]bool{"Compliant": true, "Suppressed": true}, verdicts)
	})
}

// lone returns the plan of a deployment that has one task, and that task's function.
func lone(t *testing.T) (*plan.Plan, *plan.Function) {
	t.Helper()
	testenv.Tool(t, "node")
	p, err := planFor([]unit.Unit{{Name: "lone", Tasks: []unit.Task{{Name: "lone", Every: time.Minute}}}}, "env=dev", "engine=native", "oidcIssuer=https://id.example", "oidcAudience=a")
	require.NoError(t, err)
	require.NoError(t, standIns(p))
	return p, p.Function("lone")
}

func TestAPropertyThatCloudFormationRefusesFailsTheSynthesis(t *testing.T) {
	p, f := lone(t)
	f.Memory = 1
	folder := t.TempDir()
	report := filepath.Join(folder, "validation-report.json")
	require.ErrorContains(t, Synthesise(p, folder), report)
	findings, err := os.ReadFile(report)
	require.NoError(t, err)
	assert.Contains(t, string(findings), "MemorySize")
}

func TestAnUnexplainedWildcardFailsTheSynthesis(t *testing.T) {
	p, f := lone(t)
	f.Policy = append(f.Policy, plan.Statement{Effect: "Allow", Action: []string{"s3:GetObject"}, Resource: []string{"*"}})
	assert.ErrorContains(t, Synthesise(p, t.TempDir()), "AwsSolutions-IAM5[Resource::*]")
}

func TestAMissingBinaryIsNamed(t *testing.T) {
	p, err := planFor([]unit.Unit{sample.Wide(1)}, "env=dev")
	require.NoError(t, err)
	assert.ErrorContains(t, Synthesise(p, t.TempDir()), "the wide binary is not built")
}

func TestAlarmsReachTheOperator(t *testing.T) {
	s := staging(t)
	topic := s.one(t, "SNS::Topic", "monitoring/")
	for _, alarm := range s.all(t, "CloudWatch::Alarm") {
		assert.Equal(t, topic.ARN, at(alarm, "AlarmActions.0"), alarm.ID)
	}
	assert.Contains(t, at(s.one(t, "SNS::TopicPolicy", "monitoring/"), "PolicyDocument"), "cloudwatch.amazonaws.com")
	assert.Equal(t, "two@archive.example", at(s.one(t, "SNS::Subscription", "two"), "Endpoint"))

	alerts := s.one(t, "CloudWatch::Alarm", "/AlertsAlarm")
	assert.Equal(t, "Muniment/Alerts", at(alerts, "Namespace")+"/"+at(alerts, "MetricName"))
	assert.Equal(t, `[{"Name":"Environment","Value":"staging"}]`, at(alerts, "Dimensions"))
	assert.Equal(t, s.one(t, "SQS::Queue", "SampleListenerDead").Name, at(s.one(t, "CloudWatch::Alarm", "DeadLettersSample"), "Dimensions.0.Value"))
	assert.Contains(t, at(s.one(t, "CloudWatch::Dashboard", ""), "DashboardBody"), s.one(t, "StepFunctions::StateMachine", "").ARN)
	assert.Equal(t, "breaching", at(prod(t).one(t, "CloudWatch::Alarm", "FedoraDown"), "TreatMissingData"))
}
