package s3gateway_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/blob/blobtest"
	"github.com/muniment-archive/muniment/shared/blob/s3gateway/s3test"
)

// TestRealClients has each client upload a folder, copy it within the bucket, download the copy and delete both.
func TestRealClients(t *testing.T) {
	files := map[string][]byte{"large": blobtest.Bytes(blobtest.Large, 1), "empty": nil}
	for _, name := range []string{"a b+c", "100%41", "what?#", "日本語", ".sgwtmp", "trailing."} {
		files[name+"/"+name] = []byte(name)
	}
	for tool, commands := range map[string][]string{
		"aws": {
			"s3 sync IN s3://working/one", "s3 sync s3://working/one s3://working/two", "s3 sync s3://working/two OUT", "s3 rm --recursive s3://working/",
		},
		"rclone": {
			"copy --s3-upload-cutoff 5M IN far:working/one", "copy far:working/one far:working/two", "copy far:working/two OUT", "delete far:working",
		},
	} {
		t.Run(tool, func(t *testing.T) {
			program, server, in, out, none := testenv.Tool(t, tool), start(t), t.TempDir(), t.TempDir(), filepath.Join(t.TempDir(), "none")
			for path, data := range files {
				require.NoError(t, os.MkdirAll(filepath.Dir(filepath.Join(in, path)), 0o700))
				require.NoError(t, os.WriteFile(filepath.Join(in, path), data, 0o600))
			}
			for step, line := range commands {
				args := strings.Fields(line)
				for i, arg := range args {
					if dir, ok := map[string]string{"IN": in, "OUT": out}[arg]; ok {
						args[i] = dir
					}
				}
				flags := map[string][]string{"aws": {"--endpoint-url", server.URL}, "rclone": {"--retries=1", "--low-level-retries=1"}}[tool]
				command := exec.CommandContext(t.Context(), program, slices.Concat(flags, args)...)
				command.Env = []string{
					"PATH=" + os.Getenv("PATH"), "HOME=" + os.Getenv("HOME"), "LC_ALL=C.UTF-8", "AWS_EC2_METADATA_DISABLED=true",
					"AWS_CONFIG_FILE=" + none, "AWS_SHARED_CREDENTIALS_FILE=" + none, "AWS_DEFAULT_REGION=" + s3test.Region,
					"AWS_ACCESS_KEY_ID=" + s3test.AccessKeyID, "AWS_SECRET_ACCESS_KEY=" + s3test.SecretAccessKey,
					"RCLONE_CONFIG=" + none, "RCLONE_CONFIG_FAR_TYPE=s3", "RCLONE_CONFIG_FAR_PROVIDER=Other", "RCLONE_CONFIG_FAR_ENDPOINT=" + server.URL,
					"RCLONE_CONFIG_FAR_ACCESS_KEY_ID=" + s3test.AccessKeyID, "RCLONE_CONFIG_FAR_SECRET_ACCESS_KEY=" + s3test.SecretAccessKey,
				}
				output, err := command.CombinedOutput()
				require.NoError(t, err, "%s: %s", line, output)
				if step == 0 {
					for path, data := range files {
						blobtest.RequireFile(t, server.Disk, working.Join("one", path), data)
					}
				}
			}
			for path, data := range files {
				got, err := os.ReadFile(filepath.Join(out, path))
				require.NoError(t, err)
				require.Equal(t, blobtest.Sum(data), blobtest.Sum(got), path)
			}
			require.Empty(t, blobtest.Paths(t, server.Disk, working, blob.ListOptions{}))
		})
	}
}
