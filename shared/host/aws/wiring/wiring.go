// Package wiring is the agreement between the CDK app and the Lambda binaries: the
// environment variables beyond host.Settings, and the functions that exist only on AWS.
// It imports no AWS library.
package wiring

import (
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/table"
)

// Variables that every function has.
const (
	// Function is the name of the route, task or listener, or a stage's Definition.FunctionName.
	Function = "MUNIMENT_FUNCTION"
	// Environment is the deployment's name, such as "dev".
	Environment = "MUNIMENT_ENVIRONMENT"
)

// Variables that a function has when it declares the need. Required says which.
const (
	// WorkflowPrefix, followed by a workflow's name, is its state machine's ARN. Being made
	// of names, it lets a stage start any workflow with no cycle in the templates.
	WorkflowPrefix = "MUNIMENT_WORKFLOW_PREFIX"
	// SecretPrefix, followed by a host.Secret name, names a secret in Secrets Manager. The
	// operator creates those that are wanted; one that does not exist is not set.
	SecretPrefix = "MUNIMENT_SECRET_PREFIX"
	// ContainersFunction is the name or ARN of the Containers function.
	ContainersFunction = "MUNIMENT_CONTAINERS_FUNCTION"
	// Engine is EngineNative or EngineFedora.
	Engine = "MUNIMENT_ENGINE"
	// FedoraURL ends in /rest.
	FedoraURL = "MUNIMENT_FEDORA_URL"
	// FedoraSecret is the ARN of a secret that holds JSON with a "username" and a "password".
	FedoraSecret = "MUNIMENT_FEDORA_SECRET"
	// FedoraJobs, if set, is the most jobs that run against Fedora at once.
	FedoraJobs = "MUNIMENT_FEDORA_JOBS"
)

// The engines.
const (
	EngineNative = "native"
	EngineFedora = "fedora"
)

// Variables that a state machine adds when it runs a Long stage's binary as a Fargate task,
// with ecs:runTask.waitForTaskToken. The task answers with SendTaskSuccess, whose output is
// the next workflow.State, or with SendTaskFailure, whose error is named as Lambda would name it.
const (
	TaskState = "MUNIMENT_TASK_STATE" // a workflow.State, as JSON
	TaskToken = "MUNIMENT_TASK_TOKEN"
	// TaskHeartbeatSeconds is the interval of the task's SendTaskHeartbeat calls.
	TaskHeartbeatSeconds = 60
)

// Host.Alert writes a log line in CloudWatch's embedded metric format, so it needs no grant
// and no network. The metric's one dimension has the value of Environment.
const (
	AlertNamespace = "Muniment"
	AlertMetric    = "Alerts"
	AlertDimension = "Environment"
)

// RepliesFolder is the top folder of Settings.State for replies too large for Lambda. A
// lifecycle rule empties it.
const RepliesFolder = "replies"

// Replies is the folder of Settings.State that a route's function may put to and get from.
// Every route that does not stream has one, and so has MUNIMENT_STATE.
func Replies(function string) string { return RepliesFolder + "/" + function }

// Table is the variable that holds a DynamoDB table's name.
func Table(name table.Name) string { return "MUNIMENT_TABLE_" + strings.ToUpper(string(name)) }

// Implied adds what the host itself uses to meet the needs. Grant this, not the bare set.
func Implied(needs need.Set) need.Set {
	if Has(needs, need.KindAlerts) {
		return need.Of(needs, need.Secret(host.SecretWebhook))
	}
	return needs
}

// Has reports whether a set holds any need of a kind.
func Has(needs need.Set, kind need.Kind) bool {
	return slices.ContainsFunc(needs, func(n need.Need) bool { return n.Kind == kind })
}

// Required lists the variables without which a function with these needs refuses to start.
func Required(needs need.Set, engine string) []string {
	required := []string{Function, Environment}
	for _, n := range Implied(needs) {
		switch n.Kind {
		case need.KindTable:
			required = append(required, Table(table.Name(n.Name)))
		case need.KindState:
			required = append(required, "MUNIMENT_STATE")
		case need.KindWorking:
			required = append(required, "MUNIMENT_WORKING")
		case need.KindOCFL:
			required = append(required, "MUNIMENT_ROOT")
		case need.KindWorkflow:
			required = append(required, WorkflowPrefix)
		case need.KindContainers:
			required = append(required, ContainersFunction)
		case need.KindSecret:
			required = append(required, SecretPrefix)
		case need.KindEngine:
			required = append(required, Engine)
			if engine == EngineFedora {
				required = append(required, FedoraURL, FedoraSecret)
			}
		}
	}
	slices.Sort(required)
	return slices.Compact(required)
}
