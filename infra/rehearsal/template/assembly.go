// Package template reads a synthesised CDK app as CloudFormation would: it names every
// resource and resolves the references between them, across stacks and nested stacks.
package template

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
)

// The account and region that the templates are resolved for.
const (
	Account = "000000000000"
	Region  = "us-east-1"
)

// Resource is one resource, with no intrinsic function left in its properties.
type Resource struct {
	Type string
	// ID is the stack's name and the logical id.
	ID string
	// Name is the physical name, and Ref what a Ref to the resource gives.
	Name, Ref, ARN string
	Properties     map[string]any
}

// Assembly is every resource of an app.
type Assembly struct {
	Resources []*Resource
	assets    assets
}

// Of returns the resources of a type.
func (a *Assembly) Of(resourceType string) []*Resource {
	return slices.DeleteFunc(slices.Clone(a.Resources), func(r *Resource) bool { return r.Type != resourceType })
}

// Find returns the resource of a type that has a name, ARN or Ref, or nil.
func (a *Assembly) Find(resourceType, id string) *Resource {
	for _, r := range a.Resources {
		if r.Type == resourceType && (r.Name == id || r.ARN == id || r.Ref == id) {
			return r
		}
	}
	return nil
}

// Decode reads a resource's properties into a struct.
func (r *Resource) Decode(target any) error {
	data, err := json.Marshal(r.Properties)
	if err == nil {
		err = json.Unmarshal(data, target)
	}
	if err != nil {
		return fmt.Errorf("reading %s: %w", r.ID, err)
	}
	return nil
}

// Each calls visit with every resource of a type and its decoded properties.
func Each[T any](a *Assembly, resourceType string, visit func(*Resource, T) error) error {
	for _, r := range a.Of(resourceType) {
		var properties T
		if err := r.Decode(&properties); err != nil {
			return err
		}
		if err := visit(r, properties); err != nil {
			return fmt.Errorf("%s: %w", r.ID, err)
		}
	}
	return nil
}

// app is the stacks while they are being resolved.
type app struct {
	stacks []*stack
	assets assets
}

// Load reads a cloud assembly, such as cdk.out.
func Load(folder string) (*Assembly, error) {
	a := &app{assets: assets{}}
	if err := a.readManifest(folder); err != nil {
		return nil, err
	}
	assembly := &Assembly{assets: a.assets}
	for i := 0; i < len(a.stacks); i++ { // nested stacks join the list as they are met
		s := a.stacks[i]
		if err := s.checkCycles(); err != nil {
			return nil, err
		}
		for _, id := range slices.Sorted(maps.Keys(s.Resources)) {
			r, err := s.resource(id)
			if err != nil {
				return nil, fmt.Errorf("%s/%s: %w", s.name, id, err)
			}
			if r != nil {
				assembly.Resources = append(assembly.Resources, r)
			}
		}
	}
	return assembly, nil
}

func (a *app) readManifest(folder string) error {
	var manifest struct {
		Artifacts map[string]struct {
			Type       string
			Properties struct{ TemplateFile, StackName, DirectoryName, File string }
		}
	}
	if err := readJSON(filepath.Join(folder, "manifest.json"), &manifest); err != nil {
		return err
	}
	for _, id := range slices.Sorted(maps.Keys(manifest.Artifacts)) {
		var err error
		switch artifact := manifest.Artifacts[id]; artifact.Type {
		case "aws:cloudformation:stack":
			if artifact.Properties.StackName != "" {
				id = artifact.Properties.StackName
			}
			_, err = a.readStack(id, filepath.Join(folder, artifact.Properties.TemplateFile))
		case "cdk:cloud-assembly":
			err = a.readManifest(filepath.Join(folder, artifact.Properties.DirectoryName))
		case "cdk:asset-manifest":
			err = a.assets.read(folder, artifact.Properties.File)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (a *app) readStack(name, file string) (*stack, error) {
	s := &stack{app: a, name: name, nested: map[string]*stack{}}
	a.stacks = append(a.stacks, s)
	return s, readJSON(file, s)
}

func readJSON(file string, target any) error {
	data, err := os.ReadFile(file)
	if err != nil {
		return err
	}
	if err := json.Unmarshal(data, target); err != nil {
		return fmt.Errorf("reading %s: %w", file, err)
	}
	return nil
}
