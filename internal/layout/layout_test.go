// Package layout holds the test of which packages may import which.
package layout

import (
	"io/fs"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/names"
)

const module = "github.com/muniment-archive/muniment/"

// dependencies returns all that each of the module's packages links, without the module's prefix.
func dependencies(t *testing.T) map[string][]string {
	t.Helper()
	// Reading the folders makes Go's test cache notice a changed import.
	require.NoError(t, filepath.WalkDir("../..", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.Name() == ".git" && entry.IsDir() {
			return fs.SkipDir
		}
		return err
	}))
	list := exec.Command("go", "list", "-f", `{{.ImportPath}} {{join .Deps " "}}`, "./...")
	list.Dir, list.Stderr = "../..", t.Output()
	out, err := list.Output()
	require.NoError(t, err)
	all := map[string][]string{}
	for line := range strings.Lines(strings.ReplaceAll(string(out), module, "")) {
		fields := strings.Fields(line)
		all[fields[0]] = fields[1:]
	}
	return all
}

func TestImports(t *testing.T) {
	all := dependencies(t)
	links := func(pkg, other string) bool {
		return slices.ContainsFunc(all[pkg], func(dep string) bool { return names.Within(other, dep) })
	}

	t.Run("point one way", func(t *testing.T) {
		for top, above := range map[string][]string{"shared": {"functions", "cmd", "infra"}, "functions": {"cmd", "infra"}, "cmd": {"infra"}} {
			for pkg := range all {
				for _, other := range above {
					assert.False(t, names.Within(top, pkg) && links(pkg, other), "%s links %s", pkg, other)
				}
			}
		}
	})

	t.Run("only the functions that hold the engine link the Fedora client", func(t *testing.T) {
		var linking []string
		for pkg := range all {
			if names.Within("functions", pkg) && links(pkg, "shared/engine/fedora") {
				linking = append(linking, pkg)
			}
		}
		assert.ElementsMatch(t, []string{"functions/importjob/lambda", "functions/containers/lambda", "functions/removal/lambda"}, linking)
	})

	t.Run("the program does not link CDK", func(t *testing.T) {
		require.True(t, links("cmd/muniment", "functions"))
		assert.False(t, links("cmd/muniment", "github.com/aws/aws-cdk-go") || links("cmd/muniment", "github.com/aws/jsii-runtime-go"))
	})

	t.Run("the public packages need no server", func(t *testing.T) {
		require.Contains(t, all, "shared/client")
		assert.False(t, links("shared/client", "shared/host") || links("shared/model", "shared"))
	})
}
