// Package ocfl reads an OCFL storage root, whichever engine wrote it, and holds
// the formats that the native engine writes.
package ocfl

import (
	"crypto/sha256"
	"encoding/hex"
	"strconv"
	"strings"
)

// The names that the specification and our layout fix.
const (
	RootDeclaration   = "0=ocfl_1.1"
	ObjectDeclaration = "0=ocfl_object_1.1"
	InventoryName     = "inventory.json"
	InventoryType     = "https://ocfl.io/1.1/spec/#inventory"
	Layout            = "0004-hashed-n-tuple-storage-layout"
	// IDPrefix begins every object id, as in Fedora.
	IDPrefix = "info:fedora/"
)

// ObjectID returns the id that the native engine gives the object at a repository path.
func ObjectID(path string) string { return IDPrefix + path }

// ObjectPath returns where the layout puts an object, below the storage root.
func ObjectPath(id string) string {
	h := Digest([]byte(id))
	return h[0:3] + "/" + h[3:6] + "/" + h[6:9] + "/" + h
}

// Digest returns the SHA-256 of data, in hex.
func Digest(data []byte) string {
	sum := sha256.Sum256(data)
	return hex.EncodeToString(sum[:])
}

// VersionName returns "vN", or "" for 0.
func VersionName(number int) string {
	if number == 0 {
		return ""
	}
	return "v" + strconv.Itoa(number)
}

// VersionNumber reads "vN", in either case and with any padding. It returns 0 for anything else.
func VersionNumber(name string) int {
	digits, ok := strings.CutPrefix(strings.ToLower(name), "v")
	number, err := strconv.ParseUint(digits, 10, 31)
	if !ok || err != nil {
		return 0
	}
	return int(number)
}
