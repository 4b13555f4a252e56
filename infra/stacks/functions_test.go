package stacks

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/infra/plan"
	"github.com/muniment-archive/muniment/infra/rehearsal/policy"
	"github.com/muniment-archive/muniment/infra/rehearsal/template"
	"github.com/muniment-archive/muniment/shared/route"
)

func TestEveryFunctionHasARoleOfItsOwn(t *testing.T) {
	everywhere(t, func(t *testing.T, s *synthesis) {
		roles := map[string]bool{}
		assert.Len(t, s.all(t, "Lambda::Function"), len(s.plan.Functions()))
		for _, f := range s.plan.Functions() {
			made := s.function(t, f.Name)
			roles[at(made, "Role")] = true
			assert.Equal(t, `["arm64"]`, at(made, "Architectures"), f.Name)
			assert.Equal(t, !f.Image, at(made, "Runtime") == "provided.al2023", f.Name)
			assert.Equal(t, f.Name, at(made, "Environment.Variables.MUNIMENT_FUNCTION"))
			assert.Less(t, len(at(made, "Environment.Variables")), 4096, f.Name)
			assert.NotNil(t, s.Find("AWS::Logs::LogGroup", at(made, "LoggingConfig.LogGroup")), f.Name)
		}
		assert.Len(t, roles, len(s.plan.Functions()))
	})
}

func TestOnlyItsOwnAPIMayCallARoute(t *testing.T) {
	s := prod(t)
	account := s.account(t)
	for _, api := range s.plan.APIs {
		rest := s.one(t, "ApiGateway::RestApi", "api-"+string(api.Name))
		body := at(rest, "Body")
		for _, f := range s.plan.Functions(plan.Route) {
			arn := s.function(t, f.Name).ARN
			err := account.Check(policy.Request{Principal: "apigateway.amazonaws.com", Action: "lambda:InvokeFunction", Resource: arn, Context: map[string]string{
				"aws:sourcearn": "arn:aws:execute-api:" + template.Region + ":" + template.Account + ":" + rest.Ref + "/prod/GET/a",
			}})
			assert.Equal(t, f.APIs[0] == api.Name, err == nil, f.Name)
			assert.Equal(t, f.APIs[0] == api.Name, strings.Contains(body, arn+"/"), f.Name)
		}
	}
}

func TestStagesAreThrottledLoggedAndRedeployed(t *testing.T) {
	s := staging(t)
	for _, api := range s.plan.APIs {
		name := "/" + *id(string(api.Name))
		stage := s.one(t, "ApiGateway::Stage", name)
		assert.Equal(t, "100", at(stage, "MethodSettings.0.ThrottlingRateLimit"))
		assert.Equal(t, s.one(t, "Logs::LogGroup", name+"AccessLog").ARN, at(stage, "AccessLogSetting.DestinationArn")+":*")
		snapshot := s.one(t, "ApiGateway::Deployment", name)
		assert.Equal(t, snapshot.Ref, at(stage, "DeploymentId"))
		assert.Contains(t, strings.ToLower(snapshot.ID), api.Revision)
		assert.Contains(t, at(s.one(t, "WAFv2::WebACLAssociation", name), "ResourceArn"), at(stage, "RestApiId")+"/stages/staging")
		assert.Equal(t, s.plan.Config.Host(api.Name)+".", at(s.one(t, "Route53::RecordSet", name), "Name"))
	}
	assert.Equal(t, `["storage.archive.example","archivematica.archive.example"]`, at(s.one(t, "CertificateManager::Certificate", ""), "SubjectAlternativeNames"))
	assert.Empty(t, prod(t).Of("AWS::ApiGateway::DomainName"))
}

func TestCognitoIssuesTokensUnlessAnotherIssuerIsNamed(t *testing.T) {
	s := dev(t)
	assert.Contains(t, at(s.function(t, "authorizer"), "Environment.Variables.MUNIMENT_OIDC_ISSUER"), s.one(t, "Cognito::UserPool", "").Name)
	assert.Equal(t, `["muniment/read","muniment/deposit"]`, at(s.one(t, "Cognito::UserPoolClient", "Goobi"), "AllowedOAuthScopes"))
	assert.Equal(t, "muniment-deposit", at(s.one(t, "Cognito::UserPoolGroup", "Deposit"), "GroupName"))
	assert.Equal(t, "true", at(s.one(t, "Cognito::UserPool", ""), "AdminCreateUserConfig.AllowAdminCreateUserOnly"))

	browser, page := s.one(t, "Cognito::UserPoolClient", "Browser"), s.function(t, "sample-public")
	assert.Equal(t, `false ["code"]`, at(browser, "GenerateSecret")+" "+at(browser, "AllowedOAuthFlows"))
	assert.NotContains(t, at(browser, "AllowedOAuthScopes"), "muniment", "everyone who signs in would hold the scope")
	assert.Equal(t, browser.Ref, at(page, "Environment.Variables.MUNIMENT_UI_CLIENT_ID"))
	assert.Equal(t, at(page, "Environment.Variables.MUNIMENT_PRESERVATION_URL")+"/ui/callback", at(browser, "CallbackURLs.0"))
	assert.Contains(t, at(browser, "CallbackURLs.0"), s.one(t, "ApiGateway::RestApi", string(route.Preservation)).Ref)

	other := staging(t)
	assert.Empty(t, other.Of("AWS::Cognito::UserPool"))
	assert.Equal(t, "https://id.example", at(other.function(t, "authorizer"), "Environment.Variables.MUNIMENT_OIDC_ISSUER"))
}

func TestATaskStartsByTheClockAndAfterAWorkflow(t *testing.T) {
	s := dev(t)
	task, clock, after := s.function(t, "sample-task"), s.one(t, "Events::Rule", "Clock"), s.one(t, "Events::Rule", "After")
	assert.Equal(t, "rate(1 minute)", at(clock, "ScheduleExpression"))
	assert.Equal(t, s.one(t, "StepFunctions::StateMachine", "").ARN, at(after, "EventPattern.detail.stateMachineArn.0"))
	for _, rule := range []*template.Resource{clock, after} {
		assert.Equal(t, task.ARN, at(rule, "Targets.0.Arn"))
		assert.NoError(t, s.account(t).Check(policy.Request{
			Principal: "events.amazonaws.com", Action: "lambda:InvokeFunction", Resource: task.ARN, Context: map[string]string{"aws:sourcearn": rule.ARN},
		}))
	}
}

func TestAMachineMayRunItsStagesAndTheirTasks(t *testing.T) {
	s := dev(t)
	account, machine := s.account(t), s.one(t, "StepFunctions::StateMachine", "")
	may := func(action, resource string) error {
		return account.Check(policy.Request{
			Principal: at(machine, "RoleArn"), Action: action, Resource: resource, Context: map[string]string{"iam:passedtoservice": "ecs-tasks.amazonaws.com"},
		})
	}
	for _, f := range s.plan.Functions() {
		assert.Equal(t, f.Kind == plan.Stage, may("lambda:InvokeFunction", s.function(t, f.Name).ARN) == nil, f.Name)
	}
	task := s.one(t, "ECS::TaskDefinition", "SampleWrite")
	assert.NoError(t, may("ecs:RunTask", task.ARN))
	assert.NoError(t, may("iam:PassRole", at(task, "TaskRoleArn")))
	assert.NoError(t, may("iam:PassRole", at(task, "ExecutionRoleArn")))
	assert.Error(t, may("iam:PassRole", s.one(t, "IAM::Role", "/FedoraRole").ARN))
	assert.Contains(t, at(task, "ContainerDefinitions.0.Environment"), `{"Name":"MUNIMENT_FUNCTION","Value":"sample-write"}`)
	assert.Contains(t, at(machine, "DefinitionString"), `"ResultPath":null`)
}

func TestToolsComeInAnImageThatHoldsTheBinary(t *testing.T) {
	s := dev(t)
	var assets struct {
		DockerImages map[string]struct {
			Source struct{ Directory, DockerBuildTarget, Platform string }
		}
	}
	s.read(t, "muniment-dev-functions-sample.assets.json", &assets)
	_, tag, _ := strings.Cut(at(s.function(t, "sample-scan"), "Code.ImageUri"), ":")
	require.Contains(t, assets.DockerImages, tag)
	source := assets.DockerImages[tag].Source
	assert.Equal(t, "tools linux/arm64", source.DockerBuildTarget+" "+source.Platform)
	assert.FileExists(t, filepath.Join(s.folder, source.Directory, bootstrap))
	assert.FileExists(t, filepath.Join(s.folder, source.Directory, "Dockerfile"))
	assert.Contains(t, at(s.one(t, "ECS::TaskDefinition", "SampleScan"), "ContainerDefinitions.0.Image"), tag)
	assert.NotContains(t, at(s.one(t, "ECS::TaskDefinition", "SampleWrite"), "ContainerDefinitions.0.Image"), tag)
}
