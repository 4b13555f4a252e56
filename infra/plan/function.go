package plan

import (
	"slices"
	"time"

	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/unit"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// Kind says what calls a function.
type Kind string

// The kinds of function.
const (
	Route      Kind = "route"
	Stage      Kind = "stage"
	Task       Kind = "task"
	Listener   Kind = "listener"
	Authorizer Kind = "authorizer"
	Containers Kind = "containers"
)

// Time limits in seconds, and sizes of /tmp in MB.
const (
	maxSeconds      = 900
	taskSeconds     = 300
	ListenerSeconds = 120

	smallDisk = 512
	largeDisk = 10240
)

// Function is a Lambda function with a role of its own.
type Function struct {
	Kind Kind
	// Name is the declared name, and AWSName the function's.
	Name, AWSName string
	// Unit names its binary, and Group its stack and log group.
	Unit, Group string
	Description string
	Needs       need.Set

	Memory, Disk, Seconds int
	// Image runs the function in the image that has the characterisation tools.
	Image bool
	// InVPC puts it where it reaches Fedora.
	InVPC     bool
	Variables map[string]string
	// RolePath is how bucket policies know what the role may write.
	RolePath string
	Policy   []Statement

	// APIs may invoke the function.
	APIs       []route.API
	Stream     bool
	takesToken bool
	// Workflow is a stage's. Fargate is set if the stage also has a task definition.
	Workflow string
	Fargate  bool
	// Every and After start a task.
	Every time.Duration
	After []string
}

// ARN returns the function's ARN.
func (f *Function) ARN() string { return ARN("lambda", "function:"+f.AWSName) }

func (c *Config) function(kind Kind, unit, name string, needs need.Set, memory, seconds int) *Function {
	f := &Function{
		Kind: kind, Unit: unit, Name: name, Needs: wiring.Implied(needs), Description: string(kind) + " " + name,
		Memory: memory, Disk: smallDisk, Seconds: seconds, Image: wiring.Has(needs, need.KindTools),
	}
	if wiring.Has(needs, need.KindEngine) {
		f.InVPC = c.Fedora()
		if !c.Fedora() {
			f.Needs = need.Of(f.Needs, need.OCFL(need.Write))
		}
	}
	if f.Image {
		f.Memory, f.Disk = c.HeavyMemory, largeDisk
	}
	c.place(f, unit)
	f.RolePath = c.RolePath(f.Needs)
	return f
}

func (c *Config) functionsOf(u unit.Unit) []*Function {
	var all []*Function
	for i := range u.Routes {
		if r := &u.Routes[i]; !r.LocalOnly {
			all = append(all, c.route(u.Name, r))
		}
	}
	for i := range u.Workflows {
		d := &u.Workflows[i]
		for _, stage := range append(slices.Clone(d.Stages), d.Catch) {
			all = append(all, c.stage(u.Name, d, &stage))
		}
	}
	for _, task := range u.Tasks {
		f := c.function(Task, u.Name, task.Name, task.Needs, c.RouteMemory, taskSeconds)
		f.Every, f.After = task.Every, task.After
		all = append(all, f)
	}
	for _, listener := range u.Listeners {
		all = append(all, c.function(Listener, u.Name, listener.Name, listener.Needs, c.RouteMemory, ListenerSeconds))
	}
	return all
}

func (c *Config) route(unit string, r *route.Route) *Function {
	seconds := c.APITimeout
	// Archivematica's protocol moves packages inside a call. The gateway stops waiting, but the work must finish.
	if r.Stream || r.API == route.Archivematica {
		seconds = maxSeconds
	}
	f := c.function(Route, unit, r.Name, r.Needs, c.RouteMemory, seconds)
	f.Description = r.Method + " " + r.Path + " on the " + string(r.API) + " API"
	f.APIs, f.Stream, f.takesToken = []route.API{r.API}, r.Stream, r.TakesToken()
	return f
}

func (c *Config) stage(unit string, d *workflow.Definition, stage *workflow.Stage) *Function {
	f := c.function(Stage, unit, d.FunctionName(stage), stage.Needs, c.StageMemory, maxSeconds)
	if stage.Heavy {
		f.Memory, f.Disk = c.HeavyMemory, largeDisk
	}
	f.Workflow, f.Fargate = d.Name, stage.Long && c.Network()
	return f
}

func (c *Config) containers() *Function {
	helper := wiring.Containers()
	return c.function(Containers, helper.Name, helper.Name, helper.Needs, c.RouteMemory, taskSeconds)
}

func (c *Config) authorizer(functions []*Function) *Function {
	helper := wiring.Authorizer()
	authorizer := c.function(Authorizer, helper.Name, helper.Name, helper.Needs, c.RouteMemory, 10)
	for _, f := range functions {
		if f.takesToken && !slices.Contains(authorizer.APIs, f.APIs[0]) {
			authorizer.APIs = append(authorizer.APIs, f.APIs[0])
		}
	}
	return authorizer
}
