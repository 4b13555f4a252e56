package stacks

import (
	"cmp"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/aws/aws-cdk-go/awscdk/v2"
	"github.com/aws/aws-cdk-go/awscdk/v2/awsiam"
	"github.com/aws/aws-cdk-go/awscdk/v2/awslogs"

	"github.com/muniment-archive/muniment/infra/plan"
)

// stack is a CDK stack that can read the placeholders in a plan's strings. Constructs take its
// Stack as their scope: jsii does not know this type.
type stack struct {
	awscdk.Stack
	config    *plan.Config
	exporters map[string]*stack
	// imports and pseudo hold the CDK token of each export and placeholder met so far.
	imports, pseudo map[string]string
}

// retained keeps a resource when its stack is deleted, but not when the stack's creation is
// rolled back: an empty leftover would hold the name against the next attempt.
const retained = awscdk.RemovalPolicy_RETAIN_ON_UPDATE_OR_DELETE

func (d *deployment) stack(name, description string) *stack {
	return d.stackIn(name, description, "", "")
}

// stackIn makes a stack in another account or region. Either may be "" for the deployment's own.
func (d *deployment) stackIn(name, description, account, region string) *stack {
	c := &d.Config
	s := &stack{config: c, exporters: d.exporters, imports: map[string]string{}, pseudo: map[string]string{
		plan.Partition: *awscdk.Aws_PARTITION(), plan.Region: *awscdk.Aws_REGION(),
		plan.Account: *awscdk.Aws_ACCOUNT_ID(), plan.URLSuffix: *awscdk.Aws_URL_SUFFIX(),
	}}
	s.Stack = awscdk.NewStack(d.app, new(c.Name(name)), &awscdk.StackProps{
		Description:                 new("Muniment " + c.Env + ": " + description),
		Env:                         &awscdk.Environment{Account: optional(cmp.Or(account, c.Account)), Region: optional(region)},
		Tags:                        &map[string]*string{"Application": new("Muniment"), "Environment": &c.Env},
		TerminationProtection:       &c.Protect,
		SuppressTemplateIndentation: new(true),
	})
	d.stacks = append(d.stacks, s)
	return s
}

func (s *stack) after(others ...*stack) *stack {
	for _, other := range others {
		s.Node().AddDependency(other.Stack)
	}
	return s
}

// text turns the placeholders in a string into CDK tokens.
func (s *stack) text(text string) *string {
	return new(plan.Expand(text, func(placeholder string) string {
		export, ok := plan.Imported(placeholder)
		if !ok {
			return cmp.Or(s.pseudo[placeholder], placeholder)
		}
		if s.imports[export] == "" {
			s.imports[export] = *awscdk.Fn_ImportValue(new(s.config.Name(export)))
		}
		return s.imports[export]
	}))
}

func (s *stack) texts(texts ...string) *[]*string {
	list := make([]*string, len(texts))
	for i, text := range texts {
		list[i] = s.text(text)
	}
	return &list
}

// document is text for every string in a JSON object.
func (s *stack) document(value any) map[string]any {
	var object map[string]any
	if err := json.Unmarshal([]byte(*s.text(plan.JSON(value))), &object); err != nil {
		panic(fmt.Errorf("a CDK token broke a JSON document: %w", err))
	}
	return object
}

// export offers a value to other stacks, as plan.Import(name).
func (s *stack) export(name string, value *string) {
	s.exporters[name] = s
	awscdk.NewCfnOutput(s.Stack, id("export", name), &awscdk.CfnOutputProps{Value: value, ExportName: new(s.config.Name(name))})
}

// output shows a value to the operator.
func (s *stack) output(name string, value *string) {
	awscdk.NewCfnOutput(s.Stack, id(name), &awscdk.CfnOutputProps{Value: value})
}

// guarded is the removal policy of what is kept only in a protected environment.
func (s *stack) guarded() awscdk.RemovalPolicy {
	if s.config.Protect {
		return retained
	}
	return awscdk.RemovalPolicy_DESTROY
}

func (s *stack) logGroup(id *string, name string) awslogs.CfnLogGroup {
	group := awslogs.NewCfnLogGroup(s.Stack, id, &awslogs.CfnLogGroupProps{LogGroupName: s.text(name), RetentionInDays: number(s.config.LogDays)})
	group.ApplyRemovalPolicy(s.guarded(), nil)
	return group
}

// role makes a role whose policy is inline, so that it is in force before anything uses the role.
func (s *stack) role(id *string, service, path string, statements []plan.Statement) awsiam.CfnRole {
	return awsiam.NewCfnRole(s.Stack, id, &awsiam.CfnRoleProps{
		Path: optional(path),
		AssumeRolePolicyDocument: plan.Object{"Version": "2012-10-17", "Statement": []any{
			plan.Object{"Effect": "Allow", "Action": "sts:AssumeRole", "Principal": plan.Object{"Service": service + ".amazonaws.com"}},
		}},
		Policies: &[]any{&awsiam.CfnRole_PolicyProperty{PolicyName: new("needs"), PolicyDocument: s.document(plan.Document(statements))}},
	})
}

func (s *stack) statement(statement plan.Object) awsiam.PolicyStatement {
	return awsiam.PolicyStatement_FromJson(s.document(statement))
}

// id joins words with hyphens in them into a construct's id, such as ImportCommitRole.
func id(words ...string) *string {
	var joined strings.Builder
	for word := range strings.SplitSeq(strings.Join(words, "-"), "-") {
		joined.WriteString(strings.ToUpper(word[:1]) + word[1:])
	}
	return new(joined.String())
}

func number(n int) *float64 { return new(float64(n)) }

func days(n int) awscdk.Duration { return awscdk.Duration_Days(number(n)) }

func seconds(n int) awscdk.Duration { return awscdk.Duration_Seconds(number(n)) }

func optional(text string) *string {
	if text == "" {
		return nil
	}
	return &text
}
