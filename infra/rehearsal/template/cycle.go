package template

import (
	"fmt"
	"slices"
	"strings"
)

// checkCycles refuses resources that depend on each other. The CDK synthesises them without
// complaint, and CloudFormation then refuses the stack.
func (s *stack) checkCycles() error {
	done := map[string]bool{}
	var visit func(path []string) error
	visit = func(path []string) error {
		id := path[len(path)-1]
		declared, isResource := s.Resources[id]
		if !isResource || done[id] {
			return nil
		}
		if first := slices.Index(path, id); first < len(path)-1 {
			return fmt.Errorf("the stack %s has a circular dependency: %s", s.name, strings.Join(path[first:], " -> "))
		}
		for _, next := range declared.dependencies() {
			if err := visit(append(path, next)); err != nil {
				return err
			}
		}
		done[id] = true
		return nil
	}
	for id := range s.Resources {
		if err := visit([]string{id}); err != nil {
			return err
		}
	}
	return nil
}

func (d declaration) dependencies() []string {
	ids := mentions(d.Properties)
	switch explicit := d.DependsOn.(type) {
	case string:
		ids = append(ids, explicit)
	case []any:
		for _, id := range explicit {
			ids = append(ids, fmt.Sprint(id))
		}
	}
	return ids
}

// mentions lists the names that a value refers to.
func mentions(value any) (ids []string) {
	switch value := value.(type) {
	case []any:
		for _, item := range value {
			ids = append(ids, mentions(item)...)
		}
	case map[string]any:
		for name, field := range value {
			first := field
			if list, ok := field.([]any); ok && len(list) > 0 {
				first = list[0]
			}
			switch name {
			case "Ref", "Fn::GetAtt":
				ids = append(ids, fmt.Sprint(first))
			case "Fn::Sub":
				for _, match := range placeholder.FindAllStringSubmatch(fmt.Sprint(first), -1) {
					id, _, _ := strings.Cut(match[1], ".")
					ids = append(ids, id)
				}
			}
			ids = append(ids, mentions(field)...)
		}
	}
	return ids
}
