package stacks

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/infra/plan"
	"github.com/muniment-archive/muniment/infra/rehearsal/policy"
	"github.com/muniment-archive/muniment/infra/rehearsal/template"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/table"
)

func (s *synthesis) account(t *testing.T) *policy.Account {
	t.Helper()
	account, err := policy.Read(s.Assembly)
	require.NoError(t, err)
	return account
}

func TestDataIsPrivateEncryptedAndRetained(t *testing.T) {
	everywhere(t, func(t *testing.T, s *synthesis) {
		buckets, tables := s.all(t, "S3::Bucket"), s.all(t, "DynamoDB::Table")
		for _, bucket := range buckets {
			assert.Equal(t, 4, strings.Count(at(bucket, "PublicAccessBlockConfiguration"), "true"), bucket.ID)
			assert.Contains(t, at(bucket, "BucketEncryption"), "AES256", bucket.ID)
		}
		assert.Len(t, s.all(t, "S3::BucketPolicy"), len(buckets))
		for _, p := range s.all(t, "S3::BucketPolicy") {
			assert.Contains(t, at(p, "PolicyDocument"), `{"Action":"s3:*","Condition":{"Bool":{"aws:SecureTransport":"false"}},"Effect":"Deny"`, p.ID)
		}
		assert.Len(t, tables, len(table.Names()))
		for _, made := range tables {
			assert.Equal(t, "true", at(made, "PointInTimeRecoverySpecification.PointInTimeRecoveryEnabled"), made.ID)
			assert.Equal(t, table.AttributeExpires, at(made, "TimeToLiveSpecification.AttributeName"), made.ID)
			assert.Empty(t, at(made, "GlobalSecondaryIndexes"), made.ID)
		}
		for _, r := range slices.Concat(buckets, tables) {
			declared := s.declared(t, r)
			assert.Equal(t, "RetainExceptOnCreate Retain", declared.DeletionPolicy+" "+declared.UpdateReplacePolicy, r.ID)
		}
		root := s.one(t, "S3::Bucket", "/Ocfl")
		assert.Equal(t, "Enabled", at(root, "VersioningConfiguration.Status"))
		assert.NotContains(t, at(root, "LifecycleConfiguration"), "Expiration")
	})
}

func TestOnlyDeclaredWritersChangeTheStorageRoot(t *testing.T) {
	everywhere(t, func(t *testing.T, s *synthesis) {
		account, object := s.account(t), s.one(t, "S3::Bucket", "/Ocfl").ARN+"/a/inventory.json"
		for _, f := range s.plan.Functions() {
			for action, access := range map[string]need.Access{"s3:GetObject": need.Read, "s3:PutObject": need.Write, "s3:DeleteObjectVersion": need.Erase} {
				err := account.Check(policy.Request{Principal: at(s.function(t, f.Name), "Role"), Action: action, Resource: object})
				assert.Equal(t, f.Needs.Allows(need.Need{Kind: need.KindOCFL, Access: access}), err == nil, "%s, %s: %v", f.Name, action, err)
			}
		}
	})
}

func TestTheBucketRefusesEvenAnAdministrator(t *testing.T) {
	s := prod(t)
	var bucket struct{ PolicyDocument policy.Document }
	require.NoError(t, s.one(t, "S3::BucketPolicy", "/Ocfl").Decode(&bucket))
	statements := append(bucket.PolicyDocument.Statement, policy.Statement{Effect: "Allow", Action: policy.List{"s3:*"}, Resource: policy.List{"*"}})
	try := func(role, action string) error {
		return policy.Decide(policy.Request{
			Principal: role, Action: action, Resource: s.one(t, "S3::Bucket", "/Ocfl").ARN + "/a",
			Context: map[string]string{"aws:principalarn": role, "aws:securetransport": "true"},
		}, statements)
	}
	administrator, fedora := "arn:aws:iam::"+template.Account+":role/Administrator", s.one(t, "IAM::Role", "/FedoraRole").ARN
	assert.NoError(t, try(administrator, "s3:GetObject"))
	assert.Error(t, try(administrator, "s3:PutObject"))
	assert.Error(t, try(administrator, "s3:DeleteObject"))
	assert.NoError(t, try(fedora, "s3:PutObject"))
	assert.Error(t, try(fedora, "s3:DeleteObjectVersion"))
}

func TestDepositorsAndBrowsersWriteToWorkspaces(t *testing.T) {
	s := staging(t)
	working := s.one(t, "S3::Bucket", "/Working")
	assert.Equal(t, working.ARN+"/deposits/*", at(s.one(t, "IAM::ManagedPolicy", "Depositor"), "PolicyDocument.Statement.0.Resource.0"))
	assert.Equal(t, `["https://archive.example"]`, at(working, "CorsConfiguration.CorsRules.0.AllowedOrigins"))
	assert.Contains(t, at(working, "CorsConfiguration.CorsRules.0.AllowedMethods"), "PUT")
	assert.Contains(t, at(working, "CorsConfiguration.CorsRules.0.ExposedHeaders"), "ETag")
}

func TestUploadsReachAListenerThroughAQueue(t *testing.T) {
	s := dev(t)
	working, queue := s.one(t, "S3::Bucket", "/Working"), s.one(t, "SQS::Queue", "ListenerQueue")
	assert.JSONEq(t, plan.JSON([]plan.Object{{"Event": "s3:ObjectCreated:*", "Queue": queue.ARN}, {"Event": "s3:ObjectRemoved:*", "Queue": queue.ARN}}),
		at(working, "NotificationConfiguration.QueueConfigurations"))
	assert.Contains(t, strings.Join(s.declared(t, working).DependsOn, " "), "ListenerQueuePolicy")
	assert.Equal(t, s.one(t, "SQS::Queue", "DeadLetters").ARN, at(queue, "RedrivePolicy.deadLetterTargetArn"))
	send := policy.Request{Principal: "s3.amazonaws.com", Action: "sqs:SendMessage", Resource: queue.ARN, Context: map[string]string{"aws:sourcearn": working.ARN}}
	assert.NoError(t, s.account(t).Check(send))
	send.Context["aws:sourcearn"] = "arn:aws:s3:::another"
	assert.Error(t, s.account(t).Check(send))

	source := s.one(t, "Lambda::EventSourceMapping", "")
	assert.Equal(t, queue.ARN, at(source, "EventSourceArn"))
	assert.Equal(t, "1000 5", at(source, "BatchSize")+" "+at(source, "MaximumBatchingWindowInSeconds"))
	assert.Empty(t, at(s.one(t, "S3::Bucket", "/State"), "NotificationConfiguration"), "writing a cache would trigger itself")
}

func TestSeveralListenersShareATopic(t *testing.T) {
	s := staging(t)
	topic := s.one(t, "SNS::Topic", "/Changes")
	assert.Equal(t, topic.ARN, at(s.one(t, "S3::Bucket", "/Working"), "NotificationConfiguration.TopicConfigurations.0.Topic"))
	for _, name := range []string{"SampleListener", "SecondListener"} {
		subscription := s.one(t, "SNS::Subscription", name)
		assert.Equal(t, s.one(t, "SQS::Queue", name+"Queue").ARN, at(subscription, "Endpoint"))
		assert.Equal(t, "true", at(subscription, "RawMessageDelivery"))
	}
}

func TestAReplicaMayBeInAnotherAccountAndRegion(t *testing.T) {
	s := staging(t)
	const name = "muniment-staging-replica-111111111111-eu-west-1"
	assert.Equal(t, "aws://111111111111/eu-west-1", s.manifest(t).Artifacts["muniment-staging-replica"].Environment)
	replica := s.Find("AWS::S3::Bucket", name)
	require.NotNil(t, replica)
	assert.Equal(t, "Enabled", at(replica, "VersioningConfiguration.Status"))
	assert.Equal(t, "s3://"+name, at(s.function(t, "sample-copy"), "Environment.Variables.MUNIMENT_REPLICAS"))

	// The template must spell our account out: in that stack the pseudo parameter is the other one.
	statements := plan.JSON(s.plan.Config.RootPolicy(plan.BucketReplica, need.KindReplicas))
	assert.NotContains(t, statements, plan.Account)
	assert.Contains(t, statements, ":iam::"+template.Account+":root")
	for function, allowed := range map[string]bool{"sample-copy": true, "sample-write": false} {
		var role struct {
			Policies []struct{ PolicyDocument policy.Document }
		}
		require.NoError(t, s.Find("AWS::IAM::Role", at(s.function(t, function), "Role")).Decode(&role))
		err := policy.Decide(policy.Request{Action: "s3:PutObject", Resource: replica.ARN + "/a"}, role.Policies[0].PolicyDocument.Statement)
		assert.Equal(t, allowed, err == nil, function)
	}
}
