package stacks

import (
	"slices"

	"github.com/aws/aws-cdk-go/awscdk/v2/awsstepfunctions"

	"github.com/muniment-archive/muniment/infra/plan"
)

var deliverLogs = plan.Statement{Effect: "Allow", Resource: []string{"*"}, Action: []string{
	"logs:CreateLogDelivery", "logs:GetLogDelivery", "logs:UpdateLogDelivery", "logs:DeleteLogDelivery",
	"logs:ListLogDeliveries", "logs:PutResourcePolicy", "logs:DescribeResourcePolicies", "logs:DescribeLogGroups",
}}

func (d *deployment) workflows() *stack {
	c := &d.Config
	s := d.stack("workflows", "the state machines")
	s.acceptWildcards(revisions, taskRoles, everyResource("setting up the delivery of logs"))
	var previous awsstepfunctions.CfnStateMachine
	for _, w := range d.Workflows {
		role := s.role(id(w.Name, "role"), "states", "", append(slices.Clone(w.Policy), deliverLogs))
		// Groups under this prefix share one entry in the region's small log delivery policy.
		logs := s.logGroup(id(w.Name, "logs"), "/aws/vendedlogs/states/"+c.Name(w.Name))
		machine := awsstepfunctions.NewCfnStateMachine(s.Stack, id(w.Name, "machine"), &awsstepfunctions.CfnStateMachineProps{
			StateMachineName: new(c.Name(w.Name)), StateMachineType: new("STANDARD"), RoleArn: role.AttrArn(),
			// It is a string because a template may not hold the null that ResultPath takes.
			DefinitionString: s.text(plan.JSON(w.Definition)),
			LoggingConfiguration: &awsstepfunctions.CfnStateMachine_LoggingConfigurationProperty{
				Level: new("ALL"), IncludeExecutionData: false,
				Destinations: &[]any{&awsstepfunctions.CfnStateMachine_LogDestinationProperty{
					CloudWatchLogsLogGroup: &awsstepfunctions.CfnStateMachine_CloudWatchLogsLogGroupProperty{LogGroupArn: logs.AttrArn()},
				}},
			},
		})
		suppress(machine, "SF2", "An execution is named after its job, and each log line has the job's id; X-Ray would add only cost.")
		// Each machine edits that policy as it is made, so they are made one at a time.
		if previous != nil {
			machine.Node().AddDependency(previous)
		}
		previous = machine
	}
	return s
}
