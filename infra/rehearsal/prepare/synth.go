package prepare

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/functions"
	"github.com/muniment-archive/muniment/infra/plan"
)

// keep is how long an assembly that nothing has used stays in the cache.
const keep = 24 * time.Hour

// Assembly synthesises the CDK app with some context over cdk.json's, and returns the folder.
// In place of each unit's binary the app is given a file that holds the unit's name, so the
// result lasts until a declaration or the app itself changes.
func (m Module) Assembly(ctx context.Context, chosen map[string]any) (folder string, err error) {
	settings, err := plan.GatherContext("", m.Path("cdk.json"), nil)
	if err != nil {
		return "", err
	}
	maps.Copy(settings, chosen)
	key, err := m.fingerprint(settings)
	if err != nil {
		return "", err
	}
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	entry := filepath.Join(cache, "muniment", "rehearsal", key)
	folder = filepath.Join(entry, "cdk.out")
	return folder, locked(entry, func() error {
		if err := errors.Join(os.Chtimes(entry, time.Now(), time.Now()), prune(filepath.Dir(entry))); err != nil {
			return err
		}
		if _, err := os.Stat(folder); err == nil {
			return nil
		}
		if err := m.synthesise(ctx, entry, settings); err != nil {
			return err
		}
		return os.Rename(filepath.Join(entry, "draft"), folder)
	})
}

func (m Module) synthesise(ctx context.Context, entry string, context map[string]any) error {
	units, err := m.Units()
	binaries, app := filepath.Join(entry, "binaries"), m.Output("app")
	for _, unit := range units {
		err = errors.Join(err, os.MkdirAll(filepath.Join(binaries, unit), 0o755), os.WriteFile(filepath.Join(binaries, unit, "bootstrap"), []byte(unit), 0o755))
	}
	err = errors.Join(err, os.RemoveAll(filepath.Join(entry, "draft")), locked(app, func() error { return m.Build(ctx, filepath.Join(app, "app"), "./infra") }))
	if err != nil {
		return err
	}
	context["binaries"] = binaries
	return m.run(ctx, []string{
		"CDK_CONTEXT_JSON=" + plan.JSON(context), "CDK_OUTDIR=" + filepath.Join(entry, "draft"),
		"CDK_DISABLE_CLI_TELEMETRY=true", "JSII_SILENCE_WARNING_END_OF_LIFE_NODE_VERSION=1", "AWS_EC2_METADATA_DISABLED=true",
	}, filepath.Join(app, "app"))
}

// fingerprint digests all that the templates are made from: the plan, and the app's own sources.
func (m Module) fingerprint(context map[string]any) (string, error) {
	config, err := plan.ReadContext(context)
	if err != nil {
		return "", err
	}
	planned, err := plan.New(config, functions.Units())
	if err != nil {
		return "", err
	}
	digest := sha256.New()
	fmt.Fprintln(digest, plan.JSON(context), plan.JSON(planned))
	module := os.DirFS(string(m))
	for _, root := range []string{"infra", "shared/host/aws/wiring", "shared/table/table.go", "shared/auth/principal.go", "go.mod"} {
		err = errors.Join(err, fs.WalkDir(module, root, func(path string, entry fs.DirEntry, err error) error {
			if path == "infra/rehearsal" {
				return fs.SkipDir
			} else if err != nil || entry.IsDir() || strings.HasSuffix(path, "_test.go") {
				return err
			}
			content, err := fs.ReadFile(module, path)
			fmt.Fprintf(digest, "%s %x\n", path, sha256.Sum256(content))
			return err
		}))
	}
	return fmt.Sprintf("%.12x", digest.Sum(nil)), err
}

func prune(cache string) error {
	entries, err := os.ReadDir(cache)
	for _, entry := range entries {
		if info, gone := entry.Info(); gone == nil && time.Since(info.ModTime()) > keep {
			err = errors.Join(err, os.RemoveAll(filepath.Join(cache, entry.Name())))
		}
	}
	return err
}
