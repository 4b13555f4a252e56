package stacks

import (
	"maps"
	"slices"

	"github.com/aws/aws-cdk-go/awscdk/v2/awsecs"

	"github.com/muniment-archive/muniment/infra/plan"
)

// The size of a stage's task. The disk, in GiB, is Fargate's largest.
const (
	taskCPU     = "2048"
	taskMemory  = "8192"
	largestDisk = 200
)

// fargateTask lets a stage run with no deadline, with the function's binary, variables and rights.
func (s *stack) fargateTask(f *plan.Function, code *code, logs *string) {
	image := code.image(f)
	role := s.role(id(f.Name, "task-role"), "ecs-tasks", f.FargateRolePath(), f.FargatePolicy())
	acceptWildcards(role, everyResource("answering Step Functions, which the task token authorises"))
	starter := s.role(id(f.Name, "start-role"), "ecs-tasks", s.config.FargateStartPath(f), s.config.FargateStartPolicy(f, *image.Repository().RepositoryArn()))
	acceptWildcards(starter, everyResource("ecr:GetAuthorizationToken"))

	var variables []any
	for _, name := range slices.Sorted(maps.Keys(f.Variables)) {
		variables = append(variables, &awsecs.CfnTaskDefinition_KeyValuePairProperty{Name: &name, Value: s.text(f.Variables[name])})
	}
	task := awsecs.NewCfnTaskDefinition(s.Stack, id(f.Name, "task"), &awsecs.CfnTaskDefinitionProps{
		Family: &f.AWSName, TaskRoleArn: role.AttrArn(), ExecutionRoleArn: starter.AttrArn(),
		RequiresCompatibilities: s.texts("FARGATE"), NetworkMode: new("awsvpc"), Cpu: new(taskCPU), Memory: new(taskMemory),
		EphemeralStorage: &awsecs.CfnTaskDefinition_EphemeralStorageProperty{SizeInGiB: number(largestDisk)},
		RuntimePlatform:  &awsecs.CfnTaskDefinition_RuntimePlatformProperty{CpuArchitecture: &code.machine.ecs, OperatingSystemFamily: new("LINUX")},
		ContainerDefinitions: &[]any{&awsecs.CfnTaskDefinition_ContainerDefinitionProperty{
			Name: new(plan.FargateContainer), Image: image.ImageUri(), Essential: true, Environment: &variables,
			LogConfiguration: &awsecs.CfnTaskDefinition_LogConfigurationProperty{LogDriver: new("awslogs"), Options: &map[string]*string{
				"awslogs-group": logs, "awslogs-region": s.text(plan.Region), "awslogs-stream-prefix": &f.Name,
			}},
		}},
	})
	suppress(task, "ECS2", "The variables are names and settings. The task reads secrets from Secrets Manager.")
}
