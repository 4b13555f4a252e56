// Package plan works out what a deployment holds from the units' declarations: functions,
// their rights and variables, API definitions and state machines. It is plain data and links
// no CDK, so a declaration that AWS would refuse fails a quick test.
//
// Strings in a plan may hold placeholders for what is known only at deployment; see Expand.
package plan

import (
	"errors"
	"fmt"
	"slices"

	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/unit"
)

// Plan is one environment.
type Plan struct {
	Config    Config
	Groups    []Group
	APIs      []API
	Workflows []Workflow
	// Secrets names the operator's secrets that some function reads.
	Secrets []string
}

// New plans a deployment of the units, or names every declaration that cannot be deployed.
func New(config Config, units []unit.Unit) (*Plan, error) {
	p := &Plan{Config: config}
	for _, u := range units {
		p.add(u.Name, config.functionsOf(u)...)
	}
	if slices.ContainsFunc(p.Functions(), func(f *Function) bool { return wiring.Has(f.Needs, need.KindContainers) }) {
		p.add(wiring.Containers().Name, config.containers())
	}
	if authorizer := config.authorizer(p.Functions()); len(authorizer.APIs) > 0 {
		p.add(wiring.Authorizer().Name, authorizer)
	}
	if err := checkDeclarations(p, units); err != nil {
		return nil, err
	}
	errs := []error{p.planAPIs(units)}
	for _, u := range units {
		for i := range u.Workflows {
			p.Workflows = append(p.Workflows, p.workflow(&u.Workflows[i]))
		}
	}
	for _, f := range p.Functions() {
		f.Variables = p.variables(f)
		policy, err := p.policy(f)
		if err != nil {
			errs = append(errs, fmt.Errorf("%s: %w", f.Name, err))
		}
		f.Policy = policy
		for _, n := range f.Needs {
			if n.Kind == need.KindSecret && n.Name != "" {
				p.Secrets = append(p.Secrets, n.Name)
			}
		}
	}
	p.Secrets = sortedSet(p.Secrets)
	if err := errors.Join(append(errs, checkSizes(p))...); err != nil {
		return nil, err
	}
	return p, nil
}

// Functions returns every function, or those of the given kinds.
func (p *Plan) Functions(kinds ...Kind) []*Function {
	var all []*Function
	for _, g := range p.Groups {
		for _, f := range g.Functions {
			if len(kinds) == 0 || slices.Contains(kinds, f.Kind) {
				all = append(all, f)
			}
		}
	}
	return all
}

// Function returns the function with a declared name, or nil.
func (p *Plan) Function(name string) *Function {
	for _, f := range p.Functions() {
		if f.Name == name {
			return f
		}
	}
	return nil
}

func sortedSet(values []string) []string {
	return slices.Compact(slices.Sorted(slices.Values(values)))
}
