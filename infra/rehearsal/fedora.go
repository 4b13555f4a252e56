package rehearsal

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/infra/rehearsal/proxy"
	"github.com/muniment-archive/muniment/infra/rehearsal/template"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/blob/s3"
	"github.com/muniment-archive/muniment/shared/engine/fedora/fedoratest"
	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
)

// fedoraCaller is the name that Fedora's own calls to S3 are counted under.
const fedoraCaller = "Fedora"

type service struct {
	TaskDefinition       string
	NetworkConfiguration struct {
		AwsvpcConfiguration struct{ SecurityGroups []string }
	}
}

// startFedora runs the test double in place of the ECS service, with its task's settings and role.
func (r *Rehearsal) startFedora(ctx context.Context) error {
	return template.Each(r.Assembly, "AWS::ECS::Service", func(_ *template.Resource, s service) error {
		var task taskProperties
		definition := r.Assembly.Find("AWS::ECS::TaskDefinition", s.TaskDefinition)
		if definition == nil {
			return fmt.Errorf("there is no task definition %s", s.TaskDefinition)
		}
		address, err := url.Parse(r.Setting(wiring.FedoraURL))
		if err := errors.Join(err, definition.Decode(&task)); err != nil {
			return err
		}
		options, err := r.fedoraOptions(task)
		if err := errors.Join(err, r.checkReach(s.NetworkConfiguration.AwsvpcConfiguration.SecurityGroups, address.Port())); err != nil {
			return err
		}
		double, err := fedoratest.New(ctx, options)
		if err == nil {
			r.serve("http://"+address.Host, double)
		}
		return err
	})
}

func (r *Rehearsal) fedoraOptions(task taskProperties) (fedoratest.Options, error) {
	c, set := task.ContainerDefinitions[0], map[string]string{}
	for option := range strings.FieldsSeq(c.variables()["CATALINA_OPTS"]) {
		name, value, _ := strings.Cut(strings.TrimPrefix(option, "-D"), "=")
		set[name] = value
	}
	for _, secret := range c.Secrets {
		// This is a secret's ARN, a key of its JSON, and two empty fields.
		reference := strings.TrimSuffix(secret.ValueFrom, "::")
		at := strings.LastIndex(reference, ":")
		var fields map[string]string
		if _, value := r.secret(reference[:at]); json.Unmarshal([]byte(value), &fields) != nil || fields[reference[at+1:]] == "" {
			return fedoratest.Options{}, fmt.Errorf("there is no secret at %s", secret.ValueFrom)
		}
		set[secret.Name] = fields[reference[at+1:]]
	}
	if set["fcrepo.storage"] != "ocfl-s3" || set["fcrepo.persistence.defaultDigestAlgorithm"] != "sha256" {
		return fedoratest.Options{}, errors.New("the double stands only for a Fedora that keeps OCFL in S3, with SHA-256")
	}
	timeout, _ := time.ParseDuration(set["fcrepo.session.timeout"] + "ms") // unset, it is Fedora's default
	endpoint := r.proxy.Endpoint(proxy.Caller{Name: fedoraCaller, Role: task.TaskRoleArn})
	return fedoratest.Options{
		Blobs: s3.New(r.emulators.config(endpoint), s3.Options{}), Root: blob.S3(set["fcrepo.ocfl.s3.bucket"], set["fcrepo.ocfl.s3.prefix"]),
		User: set["FEDORA_ADMIN_USERNAME"], Password: set["FEDORA_ADMIN_PASSWORD"], Timeout: timeout,
		Strict: set["fcrepo.properties.management"] != "relaxed", Staging: filepath.Join(r.Dir, "fedora"),
	}, nil
}

type ingress struct {
	GroupID, SourceSecurityGroupID string
	FromPort                       int
}

// checkReach refuses a function that is given Fedora's URL but that its security groups shut out.
func (r *Rehearsal) checkReach(groups []string, port string) error {
	var admitted []string
	err := template.Each(r.Assembly, "AWS::EC2::SecurityGroupIngress", func(_ *template.Resource, rule ingress) error {
		if slices.Contains(groups, rule.GroupID) && fmt.Sprint(rule.FromPort) == port {
			admitted = append(admitted, rule.SourceSecurityGroupID)
		}
		return nil
	})
	for _, f := range r.functions {
		if f.variables[wiring.FedoraURL] != "" && !slices.ContainsFunc(f.groups, func(group string) bool { return slices.Contains(admitted, group) }) {
			err = errors.Join(err, fmt.Errorf("%s is in no security group that reaches Fedora's port %s", f.Name, port))
		}
	}
	return err
}
