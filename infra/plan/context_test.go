package plan

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func readArguments(args ...string) (Config, error) {
	context, err := GatherContext("", "../../cdk.json", args)
	if err != nil {
		return Config{}, err
	}
	return ReadContext(context)
}

func configure(t *testing.T, args ...string) Config {
	t.Helper()
	c, err := readArguments(append([]string{"env=dev"}, args...)...)
	require.NoError(t, err)
	return c
}

func TestArgumentsOverrideTheEnvironmentsOwnSettings(t *testing.T) {
	file := filepath.Join(t.TempDir(), "cdk.json")
	require.NoError(t, os.WriteFile(file, []byte("\ufeff"+`{"context": {
		"@aws-cdk/core:flag": true,
		"dev": {"engine": "native"},
		"prod": {"logDays": 400, "rateLimit": 7, "protect": false, "allow": ["s3://scans/in"], "fixityRate": 50000000}}}`), 0o600))
	context, err := GatherContext("", file, []string{"env=prod", "rateLimit=9", "allowHosts=a.example,b.example"})
	require.NoError(t, err)
	c, err := ReadContext(context)
	require.NoError(t, err)

	assert.True(t, c.Fedora())
	assert.False(t, c.Protect)
	assert.Equal(t, []int{400, 9}, []int{c.LogDays, c.RateLimit})
	assert.Equal(t, "s3://scans/in", c.Allow[0].String())
	assert.Equal(t, "50000000", c.Settings["MUNIMENT_FIXITY_RATE"])
	assert.Equal(t, "a.example,b.example", c.Settings["MUNIMENT_ALLOW_HOSTS"])
}

func TestContextFromTheCLIReplacesTheFile(t *testing.T) {
	context, err := GatherContext(`{"env":"staging"}`, "missing.json", nil)
	require.NoError(t, err)
	assert.Equal(t, map[string]any{"env": "staging"}, context)
}

func TestBadContextIsRefusedByName(t *testing.T) {
	for argument, message := range map[string]string{
		"env=test":                      "env must be one of",
		"engine":                        "is not key=value",
		"enigne=native":                 `"enigne" is not a context key`,
		"root=s3://elsewhere":           `"root" is not a context key`,
		"engine=ocfl":                   "engine must be",
		"logDays=10":                    "logDays must be",
		"rateLimit=fast":                "rateLimit",
		"fixityInterval=often":          "FIXITY_INTERVAL",
		"domain=archive.example":        "certificateArn",
		"oidcIssuer=https://id.example": "oidcAudience",
		"allow=s3://scans/*":            "IAM would read as a pattern",
		"allow=file:///mnt":             "not an s3:// URI",
		"replicaBucket=my-bucket":       "replicaBucket must be",
		"replicaAccount=111111111111":   "replicaAccount needs",
		"account=123":                   "12 digits",
		"fedoraMemory=1024":             "Fargate has no task",
		"vpcCidr=10.0.0.0/24":           "vpcCidr",
		"corsOrigins=example.org":       "corsOrigins",
		"clients=goobi:everything":      `the client "goobi"`,
		"clients=admin:read":            "two clients",
	} {
		_, err := readArguments("env=dev", argument)
		assert.ErrorContains(t, err, message, argument)
	}
}

func TestTheManualListsEveryKeyOfTheDeployment(t *testing.T) {
	manual, err := os.ReadFile("../../docs/deploy.md")
	require.NoError(t, err)
	for _, key := range tags[Config]() {
		assert.Contains(t, string(manual), "`"+key+"`")
	}
}
