package machines

import (
	"encoding/json"
	"fmt"
	"strings"
)

// kumo interprets each definition, but it loses the name of a function's error, gives a
// function 30 seconds on a fixed port, knows nothing of ECS, and keeps no history. So each Task
// becomes an activity that this package carries out, with its Retry and Catch as they were, and
// each state is entered through another activity that measures and counts it.

type object = map[string]any

// step is what an activity stands for: entering a state, or a Task's work.
type step struct {
	machine *machine
	state   string
	// resource and parameters are the Task's own. Entering a state has neither.
	resource   string
	parameters object
}

// assignment is an activity's input.
type assignment struct {
	Step  int             `json:"step"`
	Input json.RawMessage `json:"input"`
}

// rewrite changes a definition, or a Map's processor, in place.
func (r *Runner) rewrite(m *machine, definition object) error {
	states, _ := definition["States"].(object)
	rewritten := object{}
	for name, value := range states {
		state := value.(object)
		if err := r.rewriteState(m, name, state); err != nil {
			return fmt.Errorf("the state %q: %w", name, err)
		}
		rewritten[name] = r.activity(step{machine: m, state: name}, object{"ResultPath": nil, "Next": name + " (entered)"})
		rewritten[name+" (entered)"] = state
	}
	definition["States"] = rewritten
	return nil
}

func (r *Runner) rewriteState(m *machine, name string, state object) error {
	if len(name) > 80 {
		return fmt.Errorf("its name is longer than 80 characters")
	}
	switch state["Type"] {
	case "Map":
		processor, _ := state["ItemProcessor"].(object)
		return r.rewrite(m, processor)
	case "Parallel":
		return fmt.Errorf("the rehearsal cannot run a Parallel state")
	case "Task":
		work := step{machine: m, state: name, resource: fmt.Sprint(state["Resource"])}
		work.parameters, _ = state["Parameters"].(object)
		switch {
		case work.resource == runTask:
			if state["HeartbeatSeconds"] == nil {
				return fmt.Errorf("with no HeartbeatSeconds it would wait a year for a task that died")
			}
		case !strings.HasPrefix(work.resource, "arn:aws:lambda:") || work.parameters != nil:
			return fmt.Errorf("the rehearsal cannot run %s, or not with parameters", work.resource)
		}
		r.activity(work, state)
	}
	return nil
}

func (r *Runner) activity(s step, state object) object {
	state["Type"], state["Resource"] = "Task", r.activityARN
	state["Parameters"] = object{"step": len(r.steps), "input.$": "$"}
	r.steps = append(r.steps, s)
	return state
}
