// Package stacks turns a plan into CDK stacks.
//
// They deploy in this order: each API, which only names its functions; data, identity and the
// network; Fedora; the functions; the workflows; the release, which points each API's stage at
// what now exists; and monitoring.
package stacks

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"os/exec"
	"slices"

	"github.com/aws/aws-cdk-go/awscdk/v2"
	"github.com/aws/aws-cdk-go/awscdk/v2/cxapi"
	"github.com/cdklabs/cdk-nag-go/cdknag/v2"

	"github.com/muniment-archive/muniment/infra/plan"
)

// Limits on one stack. CloudFormation takes 500 resources; the rest is room to grow.
const (
	MaxResources     = 399
	MaxTemplateBytes = 1_000_000
)

// deployment is one environment while its stacks are being declared.
type deployment struct {
	*plan.Plan
	app       awscdk.App
	stacks    []*stack
	exporters map[string]*stack
	// scratch holds the images' build folders until CDK has copied them.
	scratch string
}

// Synthesise writes the cloud assembly to a folder. It fails on a property that CloudFormation's schemas
// refuse, and on any finding of cdk-nag's AWS Solutions pack that is not suppressed with a reason.
func Synthesise(p *plan.Plan, folder string) (err error) {
	if err := checkBinaries(p); err != nil {
		return err
	}
	scratch, err := os.MkdirTemp("", "muniment-images-")
	if err != nil {
		return err
	}
	defer func() {
		// jsii reports whatever CDK refuses by panicking.
		if cause := recover(); cause != nil {
			err = fmt.Errorf("CDK could not synthesise the app: %v", cause)
			if _, missing := exec.LookPath("node"); missing != nil {
				err = fmt.Errorf("%w; it needs Node.js on PATH", err)
			}
		}
		err = errors.Join(err, os.RemoveAll(scratch))
	}()
	d := &deployment{Plan: p, scratch: scratch, exporters: map[string]*stack{}, app: awscdk.NewApp(&awscdk.AppProps{
		Outdir: &folder, AnalyticsReporting: new(false), AutoSynth: new(false), StackTraces: new(false), TreeMetadata: new(false),
		PostCliContext: &map[string]any{
			"@aws-cdk/core:stackResourceLimit":                MaxResources,
			"@aws-cdk/aws-s3:serverAccessLogsUseBucketPolicy": true,
			"@aws-cdk/aws-iam:minimizePolicies":               true,
			"@aws-cdk/core:validateAgainstDefaultRules":       true,
			"@aws-cdk/core:defaultCrossStackReferences":       "strong",
		},
	})}
	if err := d.declare(); err != nil {
		return err
	}
	awscdk.Aspects_Of(d.app).Add(cdknag.NewAwsSolutionsChecks(nil), nil)
	return inspect(d.app.Synth(nil))
}

func (d *deployment) declare() error {
	var apis []*stack
	for i := range d.APIs {
		// API Gateway throttles imports that come together.
		apis = append(apis, d.api(&d.APIs[i]).after(apis...))
	}
	ground := []*stack{d.data()}
	if d.Config.ReplicaBucket != "" {
		ground = append(ground, d.replica())
	}
	if d.Config.Cognito() {
		d.identity()
	}
	if d.Config.Network() {
		network := d.network()
		network.after(ground[0])
		if d.Config.Fedora() {
			d.fedora(network).after(ground[0])
		}
	}
	var running []*stack
	for i := range d.Groups {
		s, err := d.functions(&d.Groups[i])
		if err != nil {
			return err
		}
		running = append(running, s.after(ground...))
	}
	if len(d.Workflows) > 0 {
		running = append(running, d.workflows().after(running...))
	}
	if len(d.APIs) > 0 {
		running = append(running, d.release().after(running...))
	}
	d.monitoring().after(running...)
	return d.link()
}

// link deploys each stack after those whose exports it imports.
func (d *deployment) link() error {
	for _, s := range d.stacks {
		for _, export := range slices.Sorted(maps.Keys(s.imports)) {
			exporter := d.exporters[export]
			if exporter == nil || exporter == s {
				return fmt.Errorf("the stack %s imports %s, which no other stack exports", *s.StackName(), export)
			}
			s.after(exporter)
		}
	}
	return nil
}

// inspect reports what the CDK CLI would refuse, since the app also runs without it.
//
//nolint:staticcheck // Synth still returns the cxapi types, whose successors have no Go binding in this module.
func inspect(assembly cxapi.CloudAssembly) error {
	var errs []error
	for _, s := range *assembly.Stacks() {
		for _, message := range *s.Messages() {
			switch text := fmt.Sprintf("%s: %v", *message.Id, message.Entry.Data); message.Level {
			case cxapi.SynthesisMessageLevel_ERROR:
				errs = append(errs, errors.New(text))
			case cxapi.SynthesisMessageLevel_WARNING:
				fmt.Fprintln(os.Stderr, "warning:", text)
			}
		}
		if info, err := os.Stat(*s.TemplateFullPath()); err != nil {
			errs = append(errs, err)
		} else if info.Size() > MaxTemplateBytes {
			errs = append(errs, fmt.Errorf("the template of %s has %d bytes, and CloudFormation takes %d", *s.StackName(), info.Size(), MaxTemplateBytes))
		}
	}
	return errors.Join(errs...)
}
