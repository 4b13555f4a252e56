package rehearsal

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/infra/rehearsal/functionhost"
	"github.com/muniment-archive/muniment/infra/rehearsal/ledger"
	"github.com/muniment-archive/muniment/infra/rehearsal/machines"
	"github.com/muniment-archive/muniment/infra/rehearsal/proxy"
	"github.com/muniment-archive/muniment/infra/rehearsal/template"
	"github.com/muniment-archive/muniment/shared/blob/s3gateway/s3test"
	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
)

type function struct {
	*functionhost.Function
	awsName   string
	variables map[string]string
	groups    []string
}

type functionProperties struct {
	Role        string
	Timeout     int
	Code        struct{ S3Key, ImageURI string }
	Environment struct{ Variables map[string]string }
	VpcConfig   struct{ SecurityGroupIds []string }
}

type container struct {
	Name, Image string
	Environment []struct{ Name, Value string }
	Secrets     []struct{ Name, ValueFrom string }
}

func (c container) variables() map[string]string {
	all := map[string]string{}
	for _, variable := range c.Environment {
		all[variable.Name] = variable.Value
	}
	return all
}

type taskProperties struct {
	TaskRoleArn, ExecutionRoleArn string
	ContainerDefinitions          []container
}

func (r *Rehearsal) readFunctions(context.Context) error {
	return errors.Join(
		os.Mkdir(filepath.Join(r.Dir, "tmp"), 0o700),
		template.Each(r.Assembly, "AWS::Lambda::Function", r.addFunction),
		template.Each(r.Assembly, "AWS::ECS::TaskDefinition", r.addTask),
	)
}

func (r *Rehearsal) addFunction(resource *template.Resource, p functionProperties) error {
	binary, err := r.binary(cmp.Or(p.Code.S3Key, p.Code.ImageURI))
	f := &function{awsName: resource.Name, variables: p.Environment.Variables, groups: p.VpcConfig.SecurityGroupIds}
	f.Function = &functionhost.Function{
		Name: cmp.Or(f.variables[wiring.Function], resource.Name), ARN: resource.ARN, Role: p.Role, Binary: binary,
		Timeout: time.Duration(cmp.Or(p.Timeout, 3)) * time.Second,
		Environment: func() []string {
			own := []string{"AWS_LAMBDA_FUNCTION_NAME=" + resource.Name}
			if p.Code.ImageURI != "" {
				// This machine's tools stand in for the image's. No other function finds any.
				own = append(own, "PATH="+os.Getenv("PATH"))
			}
			return append(r.environment(proxy.Caller{Name: f.Name, Role: p.Role}, f.variables), own...)
		},
	}
	r.functions = append(r.functions, f)
	size := 0
	for name, value := range f.variables {
		size += len(name) + len(value) + len(`"":"",`)
	}
	return errors.Join(err, ledger.Within("the size of the environment", size, ledger.MaxEnvironment))
}

// addTask reads a stage's task definition. Fedora's is for startFedora.
func (r *Rehearsal) addTask(resource *template.Resource, p taskProperties) error {
	c := p.ContainerDefinitions[0]
	name := c.variables()[wiring.Function]
	if name == "" {
		return nil
	}
	binary, err := r.binary(c.Image)
	caller := proxy.Caller{Name: name + " on Fargate", Role: p.TaskRoleArn}
	r.tasks = append(r.tasks, &machines.Task{
		Name: name, ARN: resource.ARN, Container: c.Name, Binary: binary, Roles: []string{p.TaskRoleArn, p.ExecutionRoleArn},
		Environment: func() []string { return r.environment(caller, c.variables()) },
	})
	return err
}

// binary returns the program for a zip file or an image, whose bootstrap holds a unit's name.
func (r *Rehearsal) binary(location string) (string, error) {
	folder, err := r.Assembly.Asset(location)
	if err != nil {
		return "", err
	}
	unit, err := os.ReadFile(filepath.Join(folder, "bootstrap"))
	return filepath.Join(r.Binaries, string(unit)), err
}

// environment is the templates' variables, and what Lambda or ECS would add. It takes nothing from this process.
func (r *Rehearsal) environment(caller proxy.Caller, variables map[string]string) []string {
	all := map[string]string{
		"AWS_REGION": template.Region, "AWS_ENDPOINT_URL": r.proxy.Endpoint(caller), "AWS_EC2_METADATA_DISABLED": "true",
		"AWS_ACCESS_KEY_ID": s3test.AccessKeyID, "AWS_SECRET_ACCESS_KEY": s3test.SecretAccessKey,
		"AWS_CONFIG_FILE": os.DevNull, "AWS_SHARED_CREDENTIALS_FILE": os.DevNull,
		"HTTP_PROXY": r.outside, "HTTPS_PROXY": r.outside, "TMPDIR": filepath.Join(r.Dir, "tmp"),
	}
	maps.Copy(all, variables)
	maps.Copy(all, r.Variables)
	var list []string
	for name, value := range all {
		list = append(list, name+"="+r.local(value))
	}
	return list
}

// deployed finds a function by its ARN or its name on AWS.
func (r *Rehearsal) deployed(id string) (*functionhost.Function, error) {
	for _, f := range r.functions {
		if f.ARN == id || f.awsName == id {
			return f.Function, nil
		}
	}
	return nil, fmt.Errorf("there is no function %s", id)
}

// Functions returns every function.
func (r *Rehearsal) Functions() (all []*functionhost.Function) {
	for _, f := range r.functions {
		all = append(all, f.Function)
	}
	return all
}

// Invoke sends an event to a function, by the name that it was declared with.
func (r *Rehearsal) Invoke(ctx context.Context, name string, event []byte) ([]byte, error) {
	for _, f := range r.functions {
		if f.Name == name {
			return r.Host.Invoke(ctx, f.Function, event)
		}
	}
	return nil, fmt.Errorf("there is no function %s", name)
}

// task finds a task definition by its ARN, with or without a revision.
func (r *Rehearsal) task(arn string) (*machines.Task, error) {
	for _, task := range r.tasks {
		if task.ARN == arn || strings.TrimSuffix(task.ARN, ":1") == arn {
			return task, nil
		}
	}
	return nil, fmt.Errorf("there is no task definition %s", arn)
}

// Report lists the calls made so far, and the functions that nothing has invoked, whose roles are therefore untried.
func (r *Rehearsal) Report() string {
	counts := r.Ledger.Counts()
	var idle []string
	for _, f := range r.functions {
		if counts.Sum(ledger.Entry{Operation: ledger.Invocation, Function: f.Name}) == 0 {
			idle = append(idle, f.Name)
		}
	}
	return fmt.Sprintf("%s%d of %d functions were never invoked: %s\n", counts, len(idle), len(r.functions), strings.Join(idle, " "))
}
