package cli

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/spf13/pflag"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
)

func run(t *testing.T, terminal bool, args ...string) (status int, stdout, stderr string) {
	var out, complaints bytes.Buffer
	status = Run(t.Context(), args, Environment{Stdout: &out, Stderr: &complaints, Getenv: func(string) string { return "" }, Terminal: terminal})
	return status, out.String(), complaints.String()
}

func TestMisuseIsExplainedAndMakesNothing(t *testing.T) {
	t.Chdir(t.TempDir())
	for line, says := range map[string]string{
		"injest":                               "Did you mean",
		"client remove x":                      "unknown command",
		"ingest . --data d":                    "PATH is missing",
		"ingest . a/../b --data d":             "not a repository path",
		"log a b --data d":                     "one too many",
		"ls":                                   "name one server",
		"ls --data d --url http://127.0.0.1:1": "name one server",
		"ls --colour":                          "unknown flag",
		"serve":                                "--data",
		"serve --data d --fixity-interval 3":   "such as 90d",
		"client create x --data d":             "scope",
		"ls --url http://127.0.0.1:1 --client-id x": "MUNIMENT_CLIENT_SECRET",
	} {
		status, stdout, stderr := run(t, false, strings.Fields(line)...)
		assert.Equal(t, ExitUsage, status, line)
		assert.Contains(t, stderr, says, line)
		assert.Empty(t, stdout, line)
	}
	status, _, stderr := run(t, false, "ls", "--data", "d")
	assert.Equal(t, ExitFailure, status)
	assert.Contains(t, stderr, "not a Muniment data directory")
	assert.NoDirExists(t, "d")
}

func TestOnlyATerminalGetsAProgressBar(t *testing.T) {
	source := t.TempDir()
	require.NoError(t, os.WriteFile(filepath.Join(source, "a"), []byte("a"), 0o666))
	for _, terminal := range []bool{true, false} {
		status, stdout, stderr := run(t, terminal, "ingest", source, "a", "--data", t.TempDir())
		require.Equal(t, ExitOK, status, stderr)
		assert.Equal(t, "Preserved a as v1: 1 file, 1 B (1 added, 0 changed, 0 removed; sent 1 B).\n", stdout)
		assert.Equal(t, terminal, strings.Contains(stderr, "Preserving"), stderr)
	}
}

func TestADataDirectoryKeepsToItsEngine(t *testing.T) {
	dir, fedora := t.TempDir(), []string{"--fedora-url", "http://127.0.0.1:1/rest", "--fedora-root", t.TempDir()}
	// Fedora is not called until something is preserved.
	status, _, stderr := run(t, false, append([]string{"client", "create", "a", "--scope", "read", "--data", dir}, fedora...)...)
	require.Equal(t, ExitOK, status, stderr)
	status, _, stderr = run(t, false, "ingest", t.TempDir(), "a", "--data", dir)
	assert.Equal(t, ExitFailure, status)
	assert.Contains(t, stderr, "is used with Fedora")
}

func TestFlagsWinOverVariables(t *testing.T) {
	var flags serverFlags
	set := pflag.NewFlagSet("serve", pflag.ContinueOnError)
	flags.addShared(set)
	flags.addServing(set)
	require.NoError(t, set.Parse([]string{"--iiif", "a,b", "--iiif", "c", "--fixity-interval", "2d"}))
	settings := host.Settings{IIIF: []string{"z"}, FixityInterval: time.Hour, Webhook: "kept"}
	flags.configure(&settings)
	assert.Equal(t, host.Settings{IIIF: []string{"a,b", "c"}, FixityInterval: 48 * time.Hour, Webhook: "kept"}, settings)
}

func TestNamesCannotDriveATerminal(t *testing.T) {
	for name, want := range map[string]string{
		"plain name.txt": "plain name.txt", "日本語 🙂": "日本語 🙂", `back\slash`: `back\slash`,
		"\x1b[2J": `"\x1b[2J"`, "a\nb": `"a\nb"`, "\u009b": `"\u009b"`, "\u202egpj.exe": `"\u202egpj.exe"`, "caf\xe9": `"caf\xe9"`, "end ": `"end "`, `"a"`: `"\"a\""`,
	} {
		assert.Equal(t, want, safe(name))
	}
	assert.Equal(t, "one\ntwo \\x1b[0m \\xff é", safeText("one\ntwo \x1b[0m \xff é"))
}

func TestAnErrorNamesEveryFileAndEveryCause(t *testing.T) {
	refusal := fault.New(fault.Invalid, "refused")
	for i := range 60 {
		refusal = refusal.With(fault.Item{Path: fmt.Sprint("file\n", i), Message: "bad"})
	}
	var out bytes.Buffer
	(&app{Environment: Environment{Stdout: io.Discard, Stderr: &out}}).report(errors.Join(fmt.Errorf("ingesting: %w", refusal), errors.New("closing failed")))
	lines := strings.Split(strings.TrimSpace(out.String()), "\n")
	assert.Len(t, lines, 62)
	assert.Equal(t, []string{"muniment: ingesting: refused", "closing failed", `  "file\n0": bad`}, lines[:3])
}

func TestSizes(t *testing.T) {
	for bytes, want := range map[int64]string{0: "0 B", 1023: "1023 B", 1024: "1.0 KiB", 1<<20 - 1: "1.0 MiB", 3 << 30: "3.0 GiB"} {
		assert.Equal(t, want, size(bytes))
	}
}
