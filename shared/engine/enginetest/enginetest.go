// Package enginetest is the contract that every engine passes. It judges an engine only by
// what the ocfl package reads back, and by an independent OCFL validator.
package enginetest

import "testing"

// Run runs the contract. Open is called once for each test.
func Run(t *testing.T, open func(t *testing.T) Subject) {
	for _, test := range []struct {
		name string
		run  func(*testing.T, *Bench)
	}{
		{"versions", versions},
		{"agents", agents},
		{"nothing but a name", onlyName},
		{"deleted paths come back", comeBack},
		{"a file becomes a folder", changeKind},
		{"awkward names", awkwardNames},
		{"awkward text", awkwardText},
		{"longest paths", longestPaths},
		{"every call can be repeated", repeated},
		{"deadline", deadline},
		{"parts", parts},
		{"rollback", rollback},
		{"bad origins", badOrigins},
		{"stale plan", stalePlan},
		{"containers", containers},
		{"awkward containers", awkwardContainers},
		{"groups are not containers", groupsAreNotContainers},
		{"purge a group", purgeGroup},
	} {
		t.Run(test.name, func(t *testing.T) { test.run(t, NewBench(t, open(t))) })
	}
}
