// Package testenv gives tests the public data and the system tools that they
// need. What is missing skips the test, or fails it where MUNIMENT_TEST_STRICT is set.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Data returns the path of a file or folder in the public test data.
func Data(t testing.TB, elem ...string) string {
	t.Helper()
	root := os.Getenv("MUNIMENT_TEST_DATA")
	if root == "" {
		Missing(t, "the public test data; set MUNIMENT_TEST_DATA")
	}
	path := filepath.Join(append([]string{root}, elem...)...)
	if _, err := os.Stat(path); err != nil {
		Missing(t, path)
	}
	return path
}

// Tool returns the path of a program, from PATH or from the folder that
// `make tools` installs into.
func Tool(t testing.TB, name string) string {
	t.Helper()
	if path, err := exec.LookPath(filepath.Join(ToolFolder(), name)); err == nil {
		return path
	}
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(t, "the program "+name)
	}
	return path
}

// ToolFolder is where `make tools` installs the pinned tools.
func ToolFolder() string {
	if folder := os.Getenv("MUNIMENT_TOOLS"); folder != "" {
		return folder
	}
	home, _ := os.UserHomeDir() // without one, the lookup falls back to PATH
	return filepath.Join(home, ".cache", "muniment", "bin")
}

// Missing skips the test for want of something, or fails it in strict mode.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("MUNIMENT_TEST_STRICT") != "" {
		t.Fatalf("this test needs %s", what)
	}
	t.Skipf("this test needs %s", what)
}
