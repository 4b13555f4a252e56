package template

import (
	"fmt"
	"strings"
)

const nestedStack = "AWS::CloudFormation::Stack"

// stack is one template.
type stack struct {
	Parameters map[string]struct{ Default any }
	Mappings   map[string]map[string]map[string]any
	Conditions map[string]any
	Resources  map[string]declaration
	Outputs    map[string]struct {
		Value  any
		Export struct{ Name any }
	}

	app    *app
	name   string
	nested map[string]*stack
	// arguments are the parent's values for the parameters, still to be resolved there.
	parent    *stack
	arguments map[string]any
}

type declaration struct {
	Type       string
	Condition  string
	DependsOn  any
	Properties map[string]any
}

// resource resolves a resource. One whose condition is false is nil.
func (s *stack) resource(id string) (*Resource, error) {
	declared := s.Resources[id]
	if declared.Condition != "" {
		if wanted, err := s.resolve(s.Conditions[declared.Condition]); err != nil || wanted != true {
			return nil, err
		}
	}
	if declared.Type == nestedStack {
		_, err := s.child(id)
		return nil, err
	}
	r, err := s.identify(id)
	if err != nil {
		return nil, err
	}
	properties, err := s.resolveFields(declared.Properties)
	r.Properties = properties
	return r, err
}

func (s *stack) child(id string) (*stack, error) {
	if child, ok := s.nested[id]; ok {
		return child, nil
	}
	properties := s.Resources[id].Properties
	url, err := s.text(properties["TemplateURL"])
	if err != nil {
		return nil, err
	}
	file, err := s.app.assets.at(url)
	if err != nil {
		return nil, err
	}
	child, err := s.app.readStack(s.name+"-"+id, file)
	child.parent = s
	child.arguments, _ = properties["Parameters"].(map[string]any)
	s.nested[id] = child
	return child, err
}

func (s *stack) ref(id string) (any, error) {
	pseudo := map[string]any{
		"AWS::AccountId": Account, "AWS::Region": Region, "AWS::Partition": "aws", "AWS::URLSuffix": "amazonaws.com",
		"AWS::StackName": s.name, "AWS::StackId": arn("cloudformation", "stack/"+s.name+"/0"), "AWS::NoValue": nil,
	}
	if value, ok := pseudo[id]; ok {
		return value, nil
	}
	if parameter, ok := s.Parameters[id]; ok {
		if argument, ok := s.arguments[id]; ok {
			return s.parent.resolve(argument)
		}
		if parameter.Default == nil {
			return nil, fmt.Errorf("the parameter %s has no value", id)
		}
		return parameter.Default, nil
	}
	r, err := s.identify(id)
	if err != nil {
		return nil, err
	}
	return r.Ref, nil
}

func (s *stack) attribute(id, name string) (any, error) {
	if s.Resources[id].Type == nestedStack {
		child, err := s.child(id)
		if err != nil {
			return nil, err
		}
		output, ok := child.Outputs[strings.TrimPrefix(name, "Outputs.")]
		if !ok {
			return nil, fmt.Errorf("the stack %s has no %s", id, name)
		}
		return child.resolve(output.Value)
	}
	r, err := s.identify(id)
	if err != nil {
		return nil, err
	}
	return r.attribute(name), nil
}

func (a *app) export(name string) (any, error) {
	for _, s := range a.stacks {
		for _, output := range s.Outputs {
			if output.Export.Name == nil {
				continue
			}
			if exported, err := s.text(output.Export.Name); err == nil && exported == name {
				return s.resolve(output.Value)
			}
		}
	}
	return nil, fmt.Errorf("no stack exports %s", name)
}

// output serves Fn::GetStackOutput.
func (a *app) output(stackName, name string) (any, error) {
	for _, s := range a.stacks {
		if output, ok := s.Outputs[name]; ok && s.name == stackName {
			return s.resolve(output.Value)
		}
	}
	return nil, fmt.Errorf("the stack %s has no output %s", stackName, name)
}
