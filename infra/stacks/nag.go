package stacks

import (
	"github.com/aws/constructs-go/constructs/v10"
	"github.com/cdklabs/cdk-nag-go/cdknag/v2"
)

// suppress accepts a rule's finding on a construct and what is inside it.
func suppress(scope constructs.IConstruct, rule, reason string) {
	cdknag.NagSuppressions_AddResourceSuppressions(scope, &[]*cdknag.NagPackSuppression{{Id: new("AwsSolutions-" + rule), Reason: &reason}}, new(true))
}

// wildcard is a kind of * in a policy that cannot be avoided. Any other still fails the synthesis.
type wildcard struct{ pattern, reason string }

var (
	objectKeys = wildcard{`:s3:::[^*]+/\*$`, "The bucket and folder are named; the keys below them are made at run time."}
	logStreams = wildcard{`:log-group:[^*]+:\*$`, "The log group is named; its streams are made at run time."}
	executions = wildcard{`:(execution|stateMachine):muniment-[a-z]+-`, "Executions are named after jobs, and the sweep covers every workflow of this environment."}
	secrets    = wildcard{`:secret:muniment/[a-z]+/`, "The function reads any of this environment's operator secrets."}
	revisions  = wildcard{`:task-definition/[^*]+:\*$`, "The task's family is named; each deployment makes a new revision."}
	taskRoles  = wildcard{`:role/muniment/[a-z]+/\*fargate/[a-z0-9-]+/\*$`, "The path holds only the roles of this workflow's Fargate tasks."}
)

// everyResource is for actions that IAM cannot confine to a resource.
func everyResource(actions string) wildcard {
	return wildcard{`^Resource::\*$`, "IAM offers no resource for " + actions + "."}
}

func wildcardSuppressions(kinds []wildcard) *[]*cdknag.NagPackSuppression {
	var all []*cdknag.NagPackSuppression
	for _, kind := range kinds {
		all = append(all, &cdknag.NagPackSuppression{
			Id: new("AwsSolutions-IAM5"), Reason: &kind.reason, AppliesTo: &[]any{&cdknag.RegexAppliesTo{Regex: new("/" + kind.pattern + "/")}},
		})
	}
	return &all
}

func (s *stack) acceptWildcards(kinds ...wildcard) {
	cdknag.NagSuppressions_AddStackSuppressions(s.Stack, wildcardSuppressions(kinds), nil)
}

func acceptWildcards(scope constructs.IConstruct, kinds ...wildcard) {
	cdknag.NagSuppressions_AddResourceSuppressions(scope, wildcardSuppressions(kinds), new(true))
}
