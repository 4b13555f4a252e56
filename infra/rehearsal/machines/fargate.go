package machines

import (
	"encoding/json"
	"errors"
	"fmt"
	"os/exec"
	"time"

	"github.com/muniment-archive/muniment/infra/rehearsal/functionhost"
	"github.com/muniment-archive/muniment/infra/rehearsal/ledger"
)

const runTask = "arn:aws:states:::ecs:runTask.waitForTaskToken"

// Task is an ECS task definition with one container.
type Task struct {
	Name, ARN, Container, Binary string
	// Roles are those that whoever runs the task must be able to pass.
	Roles       []string
	Environment func() []string
}

type taskParameters struct {
	TaskDefinition string
	Overrides      struct {
		ContainerOverrides []struct {
			Name        string
			Environment []map[string]string
		}
	}
}

// runTask runs the container's binary as a process, which answers the state machine itself.
func (r *Runner) runTask(token string, s step, input []byte) error {
	task, overrides, err := r.prepare(token, s, input)
	if err != nil {
		return &functionhost.Error{Type: "ECS.AmazonECSException", Message: r.Ledger.Violate(s.machine.name, err).Error()}
	}
	r.Ledger.Count(ledger.Entry{Service: "ecs", Operation: "RunTask", Function: task.Name})
	command := exec.CommandContext(r.life, task.Binary)
	command.Env = append(task.Environment(), overrides...)
	command.Stdout, command.Stderr, command.WaitDelay = r.Log, r.Log, time.Second
	if err := command.Run(); err != nil {
		// On AWS the machine would notice later, by the missing heartbeat.
		return &functionhost.Error{Type: "States.Timeout", Message: "the task ended without answering: " + err.Error()}
	}
	return nil
}

func (r *Runner) prepare(token string, s step, input []byte) (task *Task, variables []string, err error) {
	var p taskParameters
	data, err := json.Marshal(s.parameters)
	if err := errors.Join(err, json.Unmarshal(data, &p)); err != nil {
		return nil, nil, err
	}
	if task, err = r.Task(p.TaskDefinition); err != nil {
		return nil, nil, err
	}
	err = r.may(s, "ecs:RunTask", task.ARN, nil)
	for _, role := range task.Roles {
		err = errors.Join(err, r.may(s, "iam:PassRole", role, map[string]string{"iam:passedtoservice": "ecs-tasks.amazonaws.com"}))
	}
	values := map[string]string{"$$.Task.Token": token, "States.JsonToString($)": string(input)}
	for _, container := range p.Overrides.ContainerOverrides {
		if container.Name != task.Container {
			err = errors.Join(err, fmt.Errorf("%s has no container %q to override", task.ARN, container.Name))
		}
		for _, variable := range container.Environment {
			value, literal := variable["Value"]
			if !literal {
				if value = values[variable["Value.$"]]; value == "" {
					err = errors.Join(err, fmt.Errorf("the rehearsal cannot evaluate %s", variable["Value.$"]))
				}
			}
			variables = append(variables, variable["Name"]+"="+value)
		}
	}
	const longestToken = 1024             // kumo's are short
	escaped, _ := json.Marshal(variables) // strings always marshal
	return task, variables, errors.Join(err, ledger.Within("the size of a task's overrides", len(escaped)+longestToken, ledger.MaxOverrides))
}
