package template

import (
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// resolve replaces every intrinsic function in a value. AWS::NoValue becomes nil, and is left out.
func (s *stack) resolve(value any) (any, error) {
	switch value := value.(type) {
	case []any:
		list := []any{}
		for _, item := range value {
			resolved, err := s.resolve(item)
			if err != nil {
				return nil, err
			}
			if resolved != nil {
				list = append(list, resolved)
			}
		}
		return list, nil
	case map[string]any:
		for name, argument := range value {
			if len(value) == 1 && (name == "Ref" || strings.HasPrefix(name, "Fn::")) {
				return s.call(name, argument)
			}
		}
		return s.resolveFields(value)
	}
	return value, nil
}

func (s *stack) resolveFields(fields map[string]any) (map[string]any, error) {
	all := map[string]any{}
	for name, field := range fields {
		resolved, err := s.resolve(field)
		if err != nil {
			return nil, err
		}
		if resolved != nil || field == nil {
			all[name] = resolved
		}
	}
	return all, nil
}

func (s *stack) text(value any) (string, error) {
	resolved, err := s.resolve(value)
	return fmt.Sprint(resolved), err
}

// call evaluates an intrinsic function. The CDK writes only well-formed arguments.
func (s *stack) call(function string, argument any) (any, error) {
	if list, ok := argument.([]any); ok && function == "Fn::If" {
		holds, err := s.resolve(s.Conditions[fmt.Sprint(list[0])])
		if err != nil {
			return nil, err
		}
		return s.resolve(map[bool]any{true: list[1], false: list[2]}[holds == true])
	}
	argument, err := s.resolve(argument)
	if err != nil {
		return nil, err
	}
	list, _ := argument.([]any)
	at := func(i int) string { return fmt.Sprint(list[i]) }
	switch function {
	case "Ref":
		return s.ref(fmt.Sprint(argument))
	case "Fn::GetAtt":
		return s.attribute(at(0), at(1))
	case "Fn::ImportValue":
		return s.app.export(fmt.Sprint(argument))
	case "Fn::GetStackOutput":
		fields, _ := argument.(map[string]any)
		return s.app.output(fmt.Sprint(fields["StackName"]), fmt.Sprint(fields["OutputName"]))
	case "Fn::Join":
		var parts []string
		for _, part := range list[1].([]any) {
			parts = append(parts, fmt.Sprint(part))
		}
		return strings.Join(parts, at(0)), nil
	case "Fn::Split":
		var parts []any
		for part := range strings.SplitSeq(at(1), at(0)) {
			parts = append(parts, part)
		}
		return parts, nil
	case "Fn::Select":
		if i, err := strconv.Atoi(at(0)); err == nil && i < len(list[1].([]any)) {
			return list[1].([]any)[i], nil
		}
		return nil, fmt.Errorf("there is no item %s to select from %s", at(0), at(1))
	case "Fn::Sub":
		if list == nil {
			return s.substitute(fmt.Sprint(argument), nil)
		}
		return s.substitute(at(0), list[1].(map[string]any))
	case "Fn::GetAZs":
		return []any{Region + "a", Region + "b", Region + "c"}, nil
	case "Fn::FindInMap":
		return s.Mappings[at(0)][at(1)][at(2)], nil
	case "Fn::Equals":
		return reflect.DeepEqual(list[0], list[1]), nil
	case "Fn::Not":
		return list[0] != true, nil
	case "Fn::Or":
		return slices.Contains(list, true), nil
	case "Fn::And":
		return !slices.Contains(list, false), nil
	}
	return nil, fmt.Errorf("the rehearsal cannot evaluate %s", function)
}

var placeholder = regexp.MustCompile(`\$\{([^}]+)\}`)

func (s *stack) substitute(text string, variables map[string]any) (string, error) {
	var errs []error
	text = placeholder.ReplaceAllStringFunc(text, func(match string) string {
		name := match[2 : len(match)-1]
		value, ok := variables[name]
		var err error
		switch id, attribute, dotted := strings.Cut(name, "."); {
		case ok:
		case name[0] == '!':
			value = "${" + name[1:] + "}"
		case dotted:
			value, err = s.attribute(id, attribute)
		default:
			value, err = s.ref(name)
		}
		errs = append(errs, err)
		return fmt.Sprint(value)
	})
	return text, errors.Join(errs...)
}
