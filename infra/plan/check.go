package plan

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/table"
	"github.com/muniment-archive/muniment/shared/unit"
	"github.com/muniment-archive/muniment/shared/workflow"
)

// AWS's limits.
const (
	maxVariables  = 4096
	maxRolePolicy = 10240
	maxName       = 40 // leaves room for the prefix in a queue's or state machine's 80 characters
)

var (
	slug = regexp.MustCompile(`^[a-z][a-z0-9]*(-[a-z0-9]+)*$`)
	// pathPattern is what API Gateway takes as a path, with the route table's variables.
	pathPattern = regexp.MustCompile(`^(/([A-Za-z0-9._:-]+|\{\w+\}))*(/\{\w+\.\.\.\}|/)?$`)
)

// findings collects what is wrong, so that all of it is reported at once.
type findings []error

func (f *findings) require(ok bool, format string, args ...any) {
	if !ok {
		*f = append(*f, fmt.Errorf(format, args...))
	}
}

func checkDeclarations(p *Plan, units []unit.Unit) error {
	var found findings
	var workflows []string
	for _, u := range units {
		for i := range u.Routes {
			found.route(&u.Routes[i])
		}
		for i := range u.Workflows {
			d := &u.Workflows[i]
			found.require(!slices.Contains(workflows, d.Name), "there are two workflows named %s", d.Name)
			found.workflow(d)
			workflows = append(workflows, d.Name)
		}
	}
	seenGroups, seen := map[string]bool{}, map[string]bool{}
	for _, g := range p.Groups {
		found.require(slug.MatchString(g.Name) && !seenGroups[g.Name], "the unit %q needs a name of its own, in lower case", g.Unit)
		seenGroups[g.Name] = true
		for _, f := range g.Functions {
			found.require(!seen[f.Name], "there are two functions named %s", f.Name)
			seen[f.Name] = true
			found.function(f, workflows)
		}
	}
	return errors.Join(found...)
}

func (f *findings) route(r *route.Route) {
	if r.LocalOnly {
		return
	}
	f.require(slices.Contains(apis, r.API), "%s: there is no API named %q", r.Name, r.API)
	f.require(slices.Contains(methods, r.Method), "%s: API Gateway does not take the method %q", r.Name, r.Method)
	for _, pattern := range r.Patterns() {
		f.require(pattern != "" && pathPattern.MatchString(pattern),
			"%s: API Gateway does not take the path %q; a segment is a whole variable, or letters, digits and ._:-", r.Name, pattern)
		f.require(pattern != "/ping" && pattern != "/sping", "%s: API Gateway keeps %s for itself", r.Name, pattern)
	}
}

func (f *findings) workflow(d *workflow.Definition) {
	f.require(slug.MatchString(d.Name) && len(d.Name) <= maxName, "the workflow %q needs a name of at most %d lower-case letters, digits and hyphens", d.Name, maxName)
	f.require(len(d.Stages) > 0 && d.Catch.Name != "", "the workflow %s needs a stage and a catch stage", d.Name)
	f.require(!d.Catch.FanOut, "the catch stage of %s cannot fan out", d.Name)
	for i, stage := range d.Stages {
		f.require(!stage.FanOut || i > 0 && !d.Stages[i-1].FanOut, "%s fans out, so it must follow a stage that does not", d.FunctionName(&stage))
	}
}

func (f *findings) function(fn *Function, workflows []string) {
	f.require(slug.MatchString(fn.Name) && (fn.Kind == Stage || len(fn.Name) <= maxName),
		"the %s %q needs a name of at most %d lower-case letters, digits and hyphens", fn.Kind, fn.Name, maxName)
	if fn.Kind == Task {
		f.require(fn.Every >= 0 && fn.Every%time.Minute == 0, "%s: the interval %s is not in whole minutes", fn.Name, fn.Every)
		f.require(fn.Every > 0 || len(fn.After) > 0, "%s: nothing starts this task", fn.Name)
	}
	named := slices.Clone(fn.After)
	for _, n := range fn.Needs {
		switch {
		case n.Name == "":
		case n.Kind == need.KindWorkflow:
			named = append(named, n.Name)
		case n.Kind == need.KindTable:
			f.require(slices.Contains(table.Names(), table.Name(n.Name)), "%s: there is no table named %q", fn.Name, n.Name)
		}
	}
	for _, name := range named {
		f.require(slices.Contains(workflows, name), "%s: there is no workflow named %q", fn.Name, name)
	}
}

func checkSizes(p *Plan) error {
	var found findings
	for _, f := range p.Functions() {
		size := deployedSize(f.Variables)
		found.require(size <= maxVariables, "%s: its variables may take %d bytes, and Lambda takes %d; shorten the lists in the context", f.Name, size, maxVariables)
		size = max(deployedSize(Document(f.LambdaPolicy())), deployedSize(Document(f.FargatePolicy())))
		found.require(size <= maxRolePolicy, "%s: its policy may take %d characters, and IAM takes %d; allow fewer, wider prefixes", f.Name, size, maxRolePolicy)
	}
	return errors.Join(found...)
}

// deployedSize is the length of a value's JSON when each placeholder is as long as it can be.
func deployedSize(value any) int {
	return len(Expand(JSON(value), func(placeholder string) string {
		if _, ok := Imported(placeholder); ok {
			return strings.Repeat("x", 128)
		}
		return strings.Repeat("x", 16)
	}))
}
