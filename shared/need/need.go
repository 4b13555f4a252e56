// Package need names the resources that a function uses. Routes, stages and tasks
// declare their needs; the CDK app turns them into IAM policies and environment
// variables, and the local host can enforce them in tests.
package need

import (
	"slices"

	"github.com/muniment-archive/muniment/shared/table"
)

// Kind is a kind of resource.
type Kind string

// The kinds of resource.
const (
	KindTable    Kind = "table"    // Name is a table.Name
	KindState    Kind = "state"    // Name is a top folder of Settings.State
	KindWorking  Kind = "working"  // the working bucket
	KindOCFL     Kind = "ocfl"     // the storage root
	KindReplicas Kind = "replicas" // Settings.Replicas
	KindAllowed  Kind = "allowed"  // Settings.Allow
	KindWorkflow Kind = "workflow" // Name is a workflow, or "" for all; read is Status and write is Start
	// KindContainers is Host.Containers. On AWS it is the right to invoke the storage
	// function that holds the engine.
	KindContainers Kind = "containers"
	// KindEngine is Host.Engine, with the storage root: on AWS, Fedora's network and
	// password or the right to write OCFL.
	KindEngine Kind = "engine"
	KindSecret Kind = "secret" // Name is a host.Secret
	KindTools  Kind = "tools"  // sf, clamscan and exiftool; on AWS, the container image
	KindAlerts Kind = "alerts" // Host.Alert
)

// Access is how a resource is used. Each level includes those before it.
type Access int

// The levels of access.
const (
	Read Access = iota + 1
	Write
	// Erase also destroys earlier object versions.
	Erase
)

// Need is one use of one resource.
type Need struct {
	Kind   Kind
	Name   string
	Access Access
}

// Set is all that a function needs.
type Set []Need

// Table is the need for a table.
func Table(name table.Name, access Access) Set { return Set{{KindTable, string(name), access}} }

// State is the need for a top folder of the state store.
func State(folder string, access Access) Set { return Set{{KindState, folder, access}} }

// Working is the need for the working bucket.
func Working(access Access) Set { return Set{{KindWorking, "", access}} }

// OCFL is the need for the storage root. Only repair and removal write it without the engine.
func OCFL(access Access) Set { return Set{{KindOCFL, "", access}} }

// Replicas is the need for the replicas.
func Replicas(access Access) Set { return Set{{KindReplicas, "", access}} }

// Allowed is the need for the places in the operator's allow-list.
func Allowed(access Access) Set { return Set{{KindAllowed, "", access}} }

// Start is the need to open and start a workflow.
func Start(workflow string) Set {
	return Of(Set{{KindWorkflow, workflow, Write}}, Table(table.Jobs, Write))
}

// Containers is the need to create and delete containers.
func Containers() Set { return Set{{KindContainers, "", Write}} }

// Engine is the need to write versions.
func Engine() Set { return Of(Set{{KindEngine, "", Write}}, OCFL(Read)) }

// Secret is the need for one of the operator's secrets.
func Secret(name string) Set { return Set{{KindSecret, name, Read}} }

// Tools is the need for the characterisation tools.
func Tools() Set { return Set{{KindTools, "", Read}} }

// Alerts is the need to alert the operator.
func Alerts() Set { return Set{{KindAlerts, "", Write}} }

// Of unites sets, keeping the highest access to each resource.
func Of(sets ...Set) Set {
	var all Set
	for _, n := range slices.Concat(sets...) {
		i := slices.IndexFunc(all, func(m Need) bool { return m.Kind == n.Kind && m.Name == n.Name })
		if i < 0 {
			all = append(all, n)
		} else {
			all[i].Access = max(all[i].Access, n.Access)
		}
	}
	return all
}

// Allows reports whether the set covers a use. A need with no name covers every name.
func (s Set) Allows(use Need) bool {
	return slices.ContainsFunc(s, func(n Need) bool {
		return n.Kind == use.Kind && (n.Name == "" || n.Name == use.Name) && n.Access >= use.Access
	})
}
