package ocfl

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/json"
	"fmt"
	"hash"
	"maps"
	"slices"
	"time"

	"github.com/muniment-archive/muniment/shared/codec"
)

// Inventory is an object's inventory.json.
type Inventory struct {
	ID               string `json:"id"`
	Type             string `json:"type"`
	DigestAlgorithm  string `json:"digestAlgorithm"`
	Head             string `json:"head"`
	ContentDirectory string `json:"contentDirectory,omitempty"`
	// Manifest maps each digest to its content paths.
	Manifest DigestMap                   `json:"manifest"`
	Versions map[string]InventoryVersion `json:"versions"`
	Fixity   json.RawMessage             `json:"fixity,omitempty"`
}

// DigestMap maps digests to paths.
type DigestMap map[string][]string

// InventoryVersion is one version in an inventory.
type InventoryVersion struct {
	Created time.Time `json:"created"`
	Message string    `json:"message,omitempty"`
	User    *User     `json:"user,omitempty"`
	// State stays encoded until it is wanted, since an inventory repeats it for every version.
	State json.RawMessage `json:"state"`
}

// User is who made a version.
type User struct {
	Name    string `json:"name"`
	Address string `json:"address,omitempty"`
}

// ParseInventory decodes an inventory, and checks what reading relies on.
func ParseInventory(data []byte) (*Inventory, error) {
	var inv Inventory
	if err := codec.Unmarshal(data, &inv); err != nil {
		return nil, fmt.Errorf("the inventory is not JSON: %w", err)
	}
	if inv.DigestAlgorithm != "sha256" && inv.DigestAlgorithm != "sha512" {
		return nil, fmt.Errorf("the inventory's digest algorithm is %.50q, not sha256 or sha512", inv.DigestAlgorithm)
	}
	if _, ok := inv.Versions[inv.Head]; !ok || inv.HeadNumber() != len(inv.Versions) {
		return nil, fmt.Errorf("the inventory's head is %.50q, but it has %d versions", inv.Head, len(inv.Versions))
	}
	return &inv, nil
}

// HeadNumber returns the number of the latest version.
func (inv *Inventory) HeadNumber() int { return VersionNumber(inv.Head) }

// NewHash returns the inventory's digest algorithm.
func (inv *Inventory) NewHash() hash.Hash {
	if inv.DigestAlgorithm == "sha512" {
		return sha512.New()
	}
	return sha256.New()
}

// SidecarName returns the name of the file that holds the inventory's own digest.
func (inv *Inventory) SidecarName() string { return InventoryName + "." + inv.DigestAlgorithm }

// Version returns a version by its number.
func (inv *Inventory) Version(number int) (InventoryVersion, bool) {
	if version, ok := inv.Versions[VersionName(number)]; ok {
		return version, true
	}
	version, ok := inv.Versions[fmt.Sprintf("v%0*d", max(1, len(inv.Head)-1), number)]
	return version, ok
}

// State returns a version's logical paths, each with its digest.
func (inv *Inventory) State(number int) (map[string]string, error) {
	version, ok := inv.Version(number)
	if !ok {
		return nil, fmt.Errorf("the inventory has no version %d", number)
	}
	var state DigestMap
	if err := codec.Unmarshal(version.State, &state); err != nil {
		return nil, fmt.Errorf("reading the state of version %d: %w", number, err)
	}
	digests := make(map[string]string, len(state))
	for digest, paths := range state {
		for _, path := range paths {
			digests[path] = digest
		}
	}
	return digests, nil
}

// Encode writes the inventory for people to read as well: a line for each digest, and the
// versions in order. Earlier states are copied as they are.
func (inv *Inventory) Encode() []byte {
	var b bytes.Buffer
	b.WriteString("{\n")
	for _, field := range [][2]string{{"id", inv.ID}, {"type", inv.Type}, {"digestAlgorithm", inv.DigestAlgorithm}, {"head", inv.Head}, {"contentDirectory", inv.ContentDirectory}} {
		if field[1] != "" {
			fmt.Fprintf(&b, "%q: %s,\n", field[0], compact(field[1]))
		}
	}
	if len(inv.Fixity) > 0 {
		fmt.Fprintf(&b, "\"fixity\": %s,\n", inv.Fixity)
	}
	b.WriteString(`"manifest": `)
	b.Write(inv.Manifest.Encode())
	b.WriteString(",\n\"versions\": {")
	byNumber := func(a, b string) int { return cmp.Compare(VersionNumber(a), VersionNumber(b)) }
	for i, name := range slices.SortedFunc(maps.Keys(inv.Versions), byNumber) {
		version := inv.Versions[name]
		fmt.Fprintf(&b, "%s%s: {\"created\": %s, ", separator(i), compact(name), compact(version.Created))
		if version.Message != "" {
			fmt.Fprintf(&b, "\"message\": %s, ", compact(version.Message))
		}
		if version.User != nil {
			fmt.Fprintf(&b, "\"user\": %s, ", compact(version.User))
		}
		b.WriteString(`"state": `)
		b.Write(version.State)
		b.WriteString("}")
	}
	b.WriteString("\n}\n}\n")
	return b.Bytes()
}

// Encode writes the map as JSON, a line for each digest.
func (m DigestMap) Encode() []byte {
	var b bytes.Buffer
	b.Grow(len(m) * 128)
	b.WriteString("{")
	line := newLineEncoder(&b)
	for i, digest := range slices.Sorted(maps.Keys(m)) {
		b.WriteString(separator(i))
		line.writeString(digest)
		b.WriteString(": [")
		for n, path := range m[digest] {
			if n > 0 {
				b.WriteByte(',')
			}
			line.writeString(path)
		}
		b.WriteByte(']')
	}
	b.WriteString("\n}")
	return b.Bytes()
}

// Sidecar returns the content of the sidecar for an encoded SHA-256 inventory.
func Sidecar(inventory []byte) []byte { return []byte(Digest(inventory) + " " + InventoryName + "\n") }
