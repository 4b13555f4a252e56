package stacks

import (
	_ "embed"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/aws/aws-cdk-go/awscdk/v2/awsecrassets"
	"github.com/aws/aws-cdk-go/awscdk/v2/awss3assets"

	"github.com/muniment-archive/muniment/infra/plan"
)

//go:embed Dockerfile
var dockerfile []byte

// bootstrap is the name that Lambda runs a binary by.
const bootstrap = "bootstrap"

// machine is a GOARCH, as Lambda and ECS spell it.
type machine struct{ lambda, ecs string }

var machines = map[string]machine{"arm64": {"arm64", "ARM64"}, "amd64": {"x86_64", "X86_64"}}

// code is a unit's binary in each form that a group of functions needs.
type code struct {
	machine machine
	zip     awss3assets.Asset
	// images are by the Dockerfile's target. They are built when they are deployed, not now.
	images map[string]awsecrassets.DockerImageAsset
}

func target(f *plan.Function) string {
	if f.Image {
		return "tools"
	}
	return "plain"
}

func (c *code) image(f *plan.Function) awsecrassets.DockerImageAsset { return c.images[target(f)] }

func checkBinaries(p *plan.Plan) error {
	var errs []error
	for _, group := range p.Groups {
		if _, err := os.Stat(filepath.Join(p.Config.Binaries, group.Unit, bootstrap)); err != nil {
			errs = append(errs, fmt.Errorf("the %s binary is not built (%w); run make lambdas", group.Unit, err))
		}
	}
	return errors.Join(errs...)
}

func (s *stack) code(group *plan.Group, scratch string) (*code, error) {
	folder, err := filepath.Abs(filepath.Join(s.config.Binaries, group.Unit))
	if err != nil {
		return nil, err
	}
	c := &code{machine: machines[s.config.Architecture], images: map[string]awsecrassets.DockerImageAsset{}}
	if slices.ContainsFunc(group.Functions, func(f *plan.Function) bool { return !f.Image }) {
		c.zip = awss3assets.NewAsset(s.Stack, id("binary"), &awss3assets.AssetProps{Path: &folder})
	}
	for _, f := range group.Functions {
		if !f.Image && !f.Fargate || c.image(f) != nil {
			continue
		}
		build := filepath.Join(scratch, group.Name+"."+target(f))
		if err := errors.Join(os.CopyFS(build, os.DirFS(folder)), os.WriteFile(filepath.Join(build, "Dockerfile"), dockerfile, 0o600)); err != nil {
			return nil, fmt.Errorf("preparing the image of %s: %w", group.Unit, err)
		}
		arguments := map[string]*string{"UNIT": &group.Unit}
		if f.Image && s.config.Signatures != "" {
			arguments["SIGNATURES"] = &s.config.Signatures
		}
		c.images[target(f)] = awsecrassets.NewDockerImageAsset(s.Stack, id(target(f), "image"), &awsecrassets.DockerImageAssetProps{
			Directory: &build, Target: new(target(f)), BuildArgs: &arguments, Platform: awsecrassets.Platform_Custom(new("linux/" + s.config.Architecture)),
		})
	}
	return c, nil
}
