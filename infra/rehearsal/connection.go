package rehearsal

import (
	"context"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"

	"github.com/muniment-archive/muniment/infra/rehearsal/cognito"
	"github.com/muniment-archive/muniment/infra/rehearsal/proxy"
	"github.com/muniment-archive/muniment/infra/rehearsal/template"
	"github.com/muniment-archive/muniment/shared/blob/s3gateway/s3test"
	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
	"github.com/muniment-archive/muniment/shared/model"
)

func (r *Rehearsal) connect(context.Context) error {
	admin, err := r.Pool.Admin()
	if err != nil {
		return err
	}
	r.Connection = model.Connection{
		Preservation: r.Setting("MUNIMENT_PRESERVATION_URL"), Storage: r.Setting("MUNIMENT_STORAGE_URL"),
		TokenURL: r.Pool.URL + cognito.TokenPath, ClientID: admin.ClientID, ClientSecret: admin.ClientSecret,
		S3: model.S3Connection{
			Endpoint: r.proxy.Endpoint(proxy.Caller{Name: "operator"}), Region: template.Region,
			AccessKeyID: s3test.AccessKeyID, SecretAccessKey: s3test.SecretAccessKey,
		},
	}
	if url := r.Setting("MUNIMENT_ARCHIVEMATICA_URL"); url != "" {
		r.Connection.Archivematica = &model.ArchivematicaConnection{URL: url}
	}
	data, err := json.MarshalIndent(r.Connection, "", "  ")
	if err != nil {
		return err
	}
	return os.WriteFile(r.ConnectionFile(), data, 0o600)
}

// ConnectionFile returns the path of a file that holds the Connection.
func (r *Rehearsal) ConnectionFile() string { return filepath.Join(r.Dir, model.ConnectionFile) }

// Setting returns the value of a variable in the first function that has it.
func (r *Rehearsal) Setting(name string) string {
	for _, f := range r.functions {
		if value := f.variables[name]; value != "" {
			return r.local(value)
		}
	}
	return ""
}

// TestVariables are those that point the end-to-end tests at this deployment.
func (r *Rehearsal) TestVariables() []string {
	replica, _, _ := strings.Cut(r.Setting("MUNIMENT_REPLICAS"), ",")
	return []string{
		"MUNIMENT_TEST_CONNECTION=" + r.ConnectionFile(),
		"MUNIMENT_TEST_ENGINE=" + r.Setting(wiring.Engine),
		"MUNIMENT_TEST_ROOT=" + r.Setting("MUNIMENT_ROOT"),
		"MUNIMENT_TEST_ALLOWED=s3://" + AllowedBucket,
		"MUNIMENT_TEST_REPLICA=" + replica,
		"MUNIMENT_TEST_ISSUER_ADMIN=" + r.Pool.URL + cognito.AdminPath,
		"AWS_EC2_METADATA_DISABLED=true",
	}
}
