package stacks

import (
	"fmt"
	"time"

	"github.com/aws/aws-cdk-go/awscdk/v2/awsevents"
	"github.com/aws/aws-cdk-go/awscdk/v2/awslambda"

	"github.com/muniment-archive/muniment/infra/plan"
)

// A listener takes a burst of events in a few large batches, two at a time.
const (
	batchMessages = 1000
	batchSeconds  = 5
	batchesAtOnce = 2
)

func (d *deployment) functions(group *plan.Group) (*stack, error) {
	s := d.stack("functions-"+group.Name, "the functions of the "+group.Unit+" binary")
	s.acceptWildcards(objectKeys, logStreams, executions, secrets)
	code, err := s.code(group, d.scratch)
	if err != nil {
		return nil, err
	}
	logs := s.logGroup(id("logs"), d.Config.LogGroup(group.Name)).Ref()
	for _, f := range group.Functions {
		s.triggers(f, s.function(f, code, logs))
		if f.Fargate {
			s.fargateTask(f, code, logs)
		}
	}
	return s, nil
}

func (s *stack) function(f *plan.Function, code *code, logs *string) awslambda.CfnFunction {
	role := s.role(id(f.Name, "role"), "lambda", f.RolePath, f.LambdaPolicy())
	variables := map[string]*string{}
	for name, value := range f.Variables {
		variables[name] = s.text(value)
	}
	props := &awslambda.CfnFunctionProps{
		FunctionName: &f.AWSName, Description: &f.Description, Role: role.AttrArn(),
		Architectures: s.texts(code.machine.lambda), MemorySize: number(f.Memory), Timeout: number(f.Seconds),
		EphemeralStorage: &awslambda.CfnFunction_EphemeralStorageProperty{Size: number(f.Disk)},
		Environment:      &awslambda.CfnFunction_EnvironmentProperty{Variables: &variables},
		// The functions write JSON themselves, and Lambda's own format would wrap the alert metric.
		LoggingConfig: &awslambda.CfnFunction_LoggingConfigProperty{LogGroup: logs, LogFormat: new("Text")},
	}
	if f.Image {
		props.PackageType, props.Code = new("Image"), &awslambda.CfnFunction_CodeProperty{ImageUri: code.image(f).ImageUri()}
	} else {
		props.Runtime, props.Handler = new("provided.al2023"), new(bootstrap)
		props.Code = &awslambda.CfnFunction_CodeProperty{S3Bucket: code.zip.S3BucketName(), S3Key: code.zip.S3ObjectKey()}
	}
	if f.InVPC {
		props.VpcConfig = &awslambda.CfnFunction_VpcConfigProperty{
			SubnetIds: s.texts(plan.Subnets()...), SecurityGroupIds: s.texts(plan.Import(plan.ExportEngineGroup)),
		}
		acceptWildcards(role, everyResource("the network interfaces that Lambda makes in a VPC"))
	}
	return awslambda.NewCfnFunction(s.Stack, id(f.Name, "function"), props)
}

func (s *stack) triggers(f *plan.Function, function awslambda.CfnFunction) {
	permit := func(trigger, service string, source *string) {
		awslambda.NewCfnPermission(s.Stack, id(f.Name, trigger, "permission"), &awslambda.CfnPermissionProps{
			FunctionName: function.Ref(), Action: new("lambda:InvokeFunction"), Principal: new(service + ".amazonaws.com"), SourceArn: source,
		})
	}
	rule := func(trigger string, props *awsevents.CfnRuleProps) {
		props.Targets = &[]any{&awsevents.CfnRule_TargetProperty{Id: new("task"), Arn: function.AttrArn()}}
		permit(trigger, "events", awsevents.NewCfnRule(s.Stack, id(f.Name, trigger, "rule"), props).AttrArn())
	}
	for _, api := range f.APIs {
		callers := "/*"
		if f.Kind == plan.Authorizer {
			callers = "/authorizers/*"
		}
		permit(string(api), "apigateway", s.text(plan.ARN("execute-api", plan.Import(plan.ExportAPI(api))+callers)))
	}
	if f.Every > 0 {
		rule("clock", &awsevents.CfnRuleProps{ScheduleExpression: new(rate(f.Every))})
	}
	if len(f.After) > 0 {
		var machines []string
		for _, workflow := range f.After {
			machines = append(machines, s.config.StateMachineARN(workflow))
		}
		rule("after", &awsevents.CfnRuleProps{EventPattern: s.document(plan.Object{
			"source": []string{"aws.states"}, "detail-type": []string{"Step Functions Execution Status Change"},
			"detail": plan.Object{"stateMachineArn": machines, "status": []string{"SUCCEEDED", "FAILED", "TIMED_OUT", "ABORTED"}},
		})})
	}
	if f.Kind == plan.Listener {
		awslambda.NewCfnEventSourceMapping(s.Stack, id(f.Name, "source"), &awslambda.CfnEventSourceMappingProps{
			FunctionName: function.Ref(), EventSourceArn: s.text(plan.ARN("sqs", s.config.Queue(f.Name))),
			BatchSize: number(batchMessages), MaximumBatchingWindowInSeconds: number(batchSeconds),
			ScalingConfig: &awslambda.CfnEventSourceMapping_ScalingConfigProperty{MaximumConcurrency: number(batchesAtOnce)},
		})
	}
}

// rate writes an interval for EventBridge, which refuses "1 minutes".
func rate(every time.Duration) string {
	if every == time.Minute {
		return "rate(1 minute)"
	}
	return fmt.Sprintf("rate(%d minutes)", every/time.Minute)
}
