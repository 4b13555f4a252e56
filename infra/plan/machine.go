package plan

import (
	"cmp"
	"fmt"

	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// Workflow is a state machine.
type Workflow struct {
	Name string
	// Definition is in the Amazon States Language.
	Definition Object
	Policy     []Statement
}

// Object is a JSON object in a document for AWS.
type Object = map[string]any

// FargateContainer names the container in a stage's task definition.
const FargateContainer = "stage"

// States that every machine has.
const (
	startState   = "Starting or recovering?"
	failureState = "Note the failure"
	doneState    = "Done"
	failedState  = "Failed"
)

// machine builds one definition. It uses no intrinsic function outside Fargate states, so that
// an emulator can run it.
type machine struct {
	plan       *Plan
	definition *workflow.Definition
	titles     map[string]string // by stage name
	policy     []Statement
}

// exits are where a stage's states lead. Those that are empty are not offered.
type exits struct{ next, restart, failure string }

func (p *Plan) workflow(d *workflow.Definition) Workflow {
	m := &machine{plan: p, definition: d, titles: titles(d)}
	first, catch := m.titles[d.Stages[0].Name], m.titles[d.Catch.Name]
	states := Object{
		startState: choice(first, Object{"Variable": "$.failure", "IsPresent": true, "Next": failureState}),
		// The catch stage must not see the failed stage's cursor.
		failureState: Object{"Type": "Pass", "Parameters": Object{"job.$": "$.job", "failure.$": "$.failure"}, "Next": catch},
		doneState:    Object{"Type": "Succeed"},
		failedState:  Object{"Type": "Fail", "Error": "JobFailed", "CausePath": "$.failure.Cause"},
	}
	for i := range d.Stages {
		stage, to := &d.Stages[i], exits{next: doneState, restart: first, failure: failureState}
		if i+1 < len(d.Stages) {
			to.next = m.titles[d.Stages[i+1].Name]
		}
		if stage.FanOut {
			m.fanOut(states, stage, to)
		} else {
			m.loop(states, m.titles[stage.Name], stage, to)
		}
	}
	m.loop(states, catch, &d.Catch, exits{next: failedState})
	return Workflow{
		Name: d.Name, Policy: merge(m.policy),
		Definition: Object{"Comment": "Muniment's " + d.Name + " workflow", "StartAt": startState, "States": states},
	}
}

// titles names each stage's state, uniquely and with room for a suffix in 80 characters.
func titles(d *workflow.Definition) map[string]string {
	taken := map[string]bool{startState: true, failureState: true, doneState: true, failedState: true}
	all := map[string]string{}
	for i, stage := range append(d.Stages[:len(d.Stages):len(d.Stages)], d.Catch) {
		title := fmt.Sprintf("%.45s", cmp.Or(stage.Title, stage.Name))
		if taken[title] {
			title = fmt.Sprintf("%s %d", title, i+1)
		}
		taken[title], all[stage.Name] = true, title
	}
	return all
}

func (m *machine) fanOut(states Object, stage *workflow.Stage, to exits) {
	title := m.titles[stage.Name]
	part, done := title+": a part", title+": part done"
	inner := Object{done: Object{"Type": "Succeed", "OutputPath": "$.part"}}
	m.loop(inner, part, stage, exits{next: done})
	states[title] = caught(to, Object{
		"Type": "Map", "ItemsPath": "$.parts", "MaxConcurrency": workflow.MaxParts, "ResultPath": nil, "Next": to.next,
		"ItemProcessor": Object{"ProcessorConfig": Object{"Mode": "INLINE"}, "StartAt": part, "States": inner},
	})
}

// loop adds the states that run a stage until it asks for no more.
func (m *machine) loop(states Object, name string, stage *workflow.Stage, to exits) {
	f := m.plan.Function(m.definition.FunctionName(stage))
	m.policy = append(m.policy, allow([]string{"lambda:InvokeFunction"}, f.ARN()))
	var extra []Object
	if f.Fargate {
		// Once a stage is unbounded, it stays on Fargate to its end.
		onFargate := name + " on Fargate"
		repeat(states, onFargate, m.fargate(f), to)
		extra = append(extra, Object{"And": []Object{isSet("$.more"), isSet("$.unbounded")}, "Next": onFargate})
	}
	repeat(states, name, Object{"Resource": f.ARN(), "TimeoutSeconds": maxSeconds + 60}, to, extra...)
}

func repeat(states Object, name string, task Object, to exits, extra ...Object) {
	decide, pause := name+": more?", name+": wait"
	task["Type"], task["Retry"], task["Next"] = "Task", retries(), decide
	states[name] = caught(to, task)

	var rules []Object
	if to.restart != "" {
		rules = append(rules, Object{"Variable": "$.restart", "BooleanEquals": true, "Next": to.restart})
	}
	states[decide] = choice(to.next, append(append(rules, extra...),
		Object{"And": []Object{isSet("$.more"), {"Variable": "$.wait", "NumericGreaterThan": 0}}, "Next": pause},
		Object{"Variable": "$.more", "BooleanEquals": true, "Next": name},
	)...)
	states[pause] = Object{"Type": "Wait", "SecondsPath": "$.wait", "Next": name}
}

func (m *machine) fargate(f *Function) Object {
	c := &m.plan.Config
	pass := allow([]string{"iam:PassRole"}, c.roles(taskFolder(f.Workflow)))
	pass.Condition = map[string]map[string]string{"StringEquals": {"iam:PassedToService": "ecs-tasks.amazonaws.com"}}
	family := ARN("ecs", "task-definition/"+f.AWSName)
	m.policy = append(m.policy, pass, allow([]string{"ecs:RunTask"}, family, family+":*"))

	group := ExportTaskGroup
	if wiring.Has(f.Needs, need.KindEngine) {
		group = ExportEngineGroup
	}
	return Object{
		"Resource": "arn:" + Partition + ":states:::ecs:runTask.waitForTaskToken",
		// A task that dies, or never starts, is noticed by its silence. Starting can take minutes.
		"HeartbeatSeconds": 10 * wiring.TaskHeartbeatSeconds,
		"Parameters": Object{
			"LaunchType": "FARGATE", "Cluster": Import(ExportCluster), "TaskDefinition": family,
			"NetworkConfiguration": Object{"AwsvpcConfiguration": Object{
				"Subnets": Subnets(), "SecurityGroups": []string{Import(group)}, "AssignPublicIp": "DISABLED",
			}},
			"Overrides": Object{"ContainerOverrides": []Object{{"Name": FargateContainer, "Environment": []Object{
				{"Name": wiring.TaskState, "Value.$": "States.JsonToString($)"},
				{"Name": wiring.TaskToken, "Value.$": "$$.Task.Token"},
			}}}},
		},
	}
}

// Subnets returns placeholders for the private subnets.
func Subnets() []string { return []string{Import(ExportSubnets[0]), Import(ExportSubnets[1])} }

func retries() []Object {
	return []Object{
		{"ErrorEquals": []string{workflow.PermanentErrorName}, "MaxAttempts": 0},
		// These mean that the stage never ran: the account is busy, or Lambda is waking a function
		// that was idle in a VPC, which takes minutes.
		{
			"ErrorEquals":     []string{"Lambda.TooManyRequestsException", "Lambda.ResourceNotReadyException", "Lambda.ResourceConflictException", "Lambda.CodeArtifactUserPendingException"},
			"IntervalSeconds": 2, "BackoffRate": 2, "MaxDelaySeconds": 60, "MaxAttempts": 30, "JitterStrategy": "FULL",
		},
		{"ErrorEquals": []string{"States.ALL"}, "IntervalSeconds": int(workflow.RetryInterval.Seconds()), "BackoffRate": workflow.RetryBackoff, "MaxAttempts": workflow.Retries},
	}
}

func caught(to exits, state Object) Object {
	if to.failure != "" {
		state["Catch"] = []Object{{"ErrorEquals": []string{"States.ALL"}, "ResultPath": "$.failure", "Next": to.failure}}
	}
	return state
}

func choice(otherwise string, rules ...Object) Object {
	return Object{"Type": "Choice", "Choices": rules, "Default": otherwise}
}

func isSet(variable string) Object { return Object{"Variable": variable, "BooleanEquals": true} }
