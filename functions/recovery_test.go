package functions_test

import (
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/ocfl"
)

// TestRecoveryPage runs the commands of the page that is in the storage root, with no Muniment.
func TestRecoveryPage(t *testing.T) {
	testenv.Tool(t, "jq")
	onBothEngines(t, func(t *testing.T, engine testhost.Option) {
		s := start(t, engine, testhost.SkipValidation())
		v1 := map[string]string{"changes": "old", "nothing": "", "$(exit 9)": "quoted", "ends in a line feed\n": "x"}
		for _, name := range testenv.AwkwardNames {
			v1[name] = "text of " + name
		}
		j := s.create(v1)
		j.ContainersToAdd = []model.Container{s.folder("an empty folder #1", "")}
		s.succeed(j)
		v1["an empty folder #1/"] = ""
		j = s.update()
		j.BinariesToPatch, j.BinariesToDelete = []model.Binary{s.binary("changes", "new")}, []model.Binary{s.named("nothing", "")}
		s.succeed(j)
		v2 := maps.Clone(v1)
		v2["changes"] = "new"
		delete(v2, "nothing")

		page, err := os.ReadFile(s.Root.Join(ocfl.RecoveryName).Path())
		require.NoError(t, err)
		blocks := regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(string(page), -1)
		require.Len(t, blocks, 4)
		shell := func(script string, env ...string) string {
			command := exec.Command("sh", "-eu", "-c", script)
			command.Env = append(env, "PATH="+os.Getenv("PATH"))
			out, err := command.CombinedOutput()
			require.NoError(t, err, "%s", out)
			return string(out)
		}
		found := regexp.MustCompile(`(?m)^(.*)\tv2\tinfo:fedora/lib/book$`).FindStringSubmatch(shell(blocks[0][1], "ROOT="+s.Root.Path()))
		require.NotNil(t, found)
		script := blocks[1][1] + blocks[2][1]
		if _, err := os.Stat(filepath.Join(found[1], "v1/content/.fcrepo")); err == nil {
			script = blocks[1][1] + blocks[3][1]
		}
		for version, want := range map[string]map[string]string{"v1": v1, "v2": v2} {
			dest := t.TempDir()
			assert.Empty(t, shell(script, "OBJECT="+found[1], "VERSION="+version, "DEST="+dest))
			assert.Equal(t, want, readFolder(t, dest))
		}
		require.NoError(t, os.WriteFile(s.stored("changes"), []byte("bad"), 0o600))
		assert.Equal(t, "DAMAGED: changes\n", shell(script, "OBJECT="+found[1], "VERSION=v2", "DEST="+t.TempDir()))
	})
}
