// Package bagit reads, verifies and writes BagIt bags (RFC 8493, and its drafts
// from 0.93). It touches no storage: callers give it a listing and a way to open
// files. Paths are relative to the bag's root, so payload paths begin "data/".
//
// Read parses the tag files, Bag.Needs says which digests are wanted, and
// Bag.Verify judges them, wherever they were computed. Check, CheckFS and
// CheckWalk do all three at once.
package bagit

import (
	"slices"
	"strings"
)

// The fixed names in a bag's root.
const (
	PayloadFolder   = "data"
	DeclarationFile = "bagit.txt"
	InfoFile        = "bag-info.txt"
	FetchFile       = "fetch.txt"
	oldInfoFile     = "package-info.txt" // until version 0.95
)

// IsBag reports whether a folder with these files is meant as a bag, valid or
// not. Paths below the root are ignored, so a whole listing may be given.
func IsBag(paths []string) bool { return slices.ContainsFunc(paths, MarksBag) }

// MarksBag reports whether a file at this path makes its folder a bag.
func MarksBag(path string) bool {
	algorithm, _, isManifest := manifestName(path)
	return path == DeclarationFile || path == InfoFile || isManifest && algorithm.Supported()
}

// IsTagFile reports whether a path in a bag lies outside its payload.
func IsTagFile(path string) bool {
	return path != PayloadFolder && !strings.HasPrefix(path, PayloadFolder+"/")
}

// isParsed reports whether Read may open the file.
func isParsed(path string) bool { return MarksBag(path) || path == FetchFile || path == oldInfoFile }

// manifestName takes apart "manifest-md5.txt" and "tagmanifest-SHA-256.txt".
func manifestName(path string) (algorithm Algorithm, tag, ok bool) {
	rest, tag := strings.CutPrefix(path, "tag")
	rest, hasPrefix := strings.CutPrefix(rest, "manifest-")
	rest, hasSuffix := strings.CutSuffix(rest, ".txt")
	if !hasPrefix || !hasSuffix || strings.Contains(rest, "/") {
		return "", false, false
	}
	return Algorithm(strings.ToLower(strings.ReplaceAll(rest, "-", ""))), tag, true
}
