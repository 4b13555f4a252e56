package template

import (
	"crypto/sha256"
	"fmt"
	"strings"
)

// naming is how AWS names a type of resource.
type naming struct {
	// property holds the name, if the template chooses one.
	property string
	// service and pattern make the ARN; the pattern has a %s for the name.
	service, pattern string
	refIsARN         bool
}

var namings = map[string]naming{
	"AWS::S3::Bucket":                      {"BucketName", "s3", "%s", false},
	"AWS::DynamoDB::Table":                 {"TableName", "dynamodb", "table/%s", false},
	"AWS::DynamoDB::GlobalTable":           {"TableName", "dynamodb", "table/%s", false},
	"AWS::SQS::Queue":                      {"QueueName", "sqs", "%s", false},
	"AWS::SNS::Topic":                      {"TopicName", "sns", "%s", true},
	"AWS::Lambda::Function":                {"FunctionName", "lambda", "function:%s", false},
	"AWS::IAM::Role":                       {"RoleName", "iam", "role/%s", false},
	"AWS::IAM::ManagedPolicy":              {"ManagedPolicyName", "iam", "policy/%s", true},
	"AWS::StepFunctions::StateMachine":     {"StateMachineName", "states", "stateMachine:%s", true},
	"AWS::SecretsManager::Secret":          {"Name", "secretsmanager", "secret:%s" + SecretSuffix, true},
	"AWS::Events::Rule":                    {"Name", "events", "rule/%s", false},
	"AWS::ECS::Cluster":                    {"ClusterName", "ecs", "cluster/%s", false},
	"AWS::ECS::TaskDefinition":             {"Family", "ecs", "task-definition/%s:1", true},
	"AWS::Logs::LogGroup":                  {"LogGroupName", "logs", "log-group:%s:*", false},
	"AWS::Cognito::UserPoolResourceServer": {"Identifier", "cognito-idp", "%s", false},
	"AWS::ApiGateway::Stage":               {"StageName", "apigateway", "stage/%s", false},
}

// SecretSuffix stands for the six random characters that end a secret's ARN.
const SecretSuffix = "-AbC123"

func arn(service, resource string) string {
	switch service {
	case "s3":
		return "arn:aws:s3:::" + resource
	case "iam":
		return "arn:aws:iam::" + Account + ":" + resource
	}
	return "arn:aws:" + service + ":" + Region + ":" + Account + ":" + resource
}

// identify names a resource, without resolving the rest of its properties.
func (s *stack) identify(id string) (*Resource, error) {
	declared, ok := s.Resources[id]
	if !ok {
		return nil, fmt.Errorf("the stack %s has no resource %s", s.name, id)
	}
	r := &Resource{Type: declared.Type, ID: s.name + "/" + id}
	rule, known := namings[declared.Type]
	if !known {
		rule = naming{service: "other", pattern: "%s"}
	}
	digest := sha256.Sum256([]byte(r.ID))
	r.Name = fmt.Sprintf("%.40s-%x", strings.ToLower(id), digest[:4])
	if chosen, ok := declared.Properties[rule.property]; ok {
		var err error
		if r.Name, err = s.text(chosen); err != nil {
			return nil, err
		}
	}
	path, _ := declared.Properties["Path"].(string) // of a role or a policy
	r.Ref, r.ARN = r.Name, arn(rule.service, fmt.Sprintf(rule.pattern, strings.TrimPrefix(path, "/")+r.Name))
	if rule.refIsARN {
		r.Ref = r.ARN
	} else if rule.service == "sqs" {
		r.Ref = "https://sqs." + Region + ".amazonaws.com/" + Account + "/" + r.Name
	}
	return r, nil
}

// attribute serves Fn::GetAtt. What only AWS could know is made up from the name.
func (r *Resource) attribute(name string) string {
	switch name {
	case "Arn", "TopicArn", "PolicyArn", "TaskDefinitionArn":
		return r.ARN
	case "Name", "QueueName", "TopicName":
		return r.Name
	case "Id", "QueueUrl", "ResourceId", "RestApiId":
		return r.Ref
	case "ProviderURL":
		return r.IssuerURL()
	}
	return r.Name + "." + name
}

// IssuerURL returns a user pool's.
func (r *Resource) IssuerURL() string {
	return "https://cognito-idp." + Region + ".amazonaws.com/" + r.Ref
}
