package policy

import (
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/infra/rehearsal/template"
)

// Account is every policy in the templates. AWS's own managed policies are not known, and
// so allow nothing.
type Account struct {
	// roles and resources hold statements by the ARN that they are attached to.
	roles, resources map[string][]Statement
	tags             map[string]map[string]string
}

// Read gathers the policies of roles, buckets, queues, topics and functions.
func Read(assembly *template.Assembly) (*Account, error) {
	a := &Account{roles: map[string][]Statement{}, resources: map[string][]Statement{}, tags: map[string]map[string]string{}}
	type attachment struct {
		PolicyDocument        Document
		Roles, Queues, Topics []string
		Bucket                string
	}
	attach := func(to map[string][]Statement, resourceType string, ids []string, document Document) {
		for _, id := range ids {
			if r := assembly.Find(resourceType, id); r != nil {
				to[r.ARN] = append(to[r.ARN], document.Statement...)
			}
		}
	}
	managed := map[string]Document{}
	attachAll := func(r *template.Resource, p attachment) error {
		managed[r.ARN] = p.PolicyDocument
		attach(a.roles, "AWS::IAM::Role", p.Roles, p.PolicyDocument)
		attach(a.resources, "AWS::SQS::Queue", p.Queues, p.PolicyDocument)
		attach(a.resources, "AWS::SNS::Topic", p.Topics, p.PolicyDocument)
		attach(a.resources, "AWS::S3::Bucket", []string{p.Bucket}, p.PolicyDocument)
		return nil
	}
	return a, errors.Join(
		template.Each(assembly, "AWS::IAM::Policy", attachAll),
		template.Each(assembly, "AWS::IAM::ManagedPolicy", attachAll),
		template.Each(assembly, "AWS::S3::BucketPolicy", attachAll),
		template.Each(assembly, "AWS::SQS::QueuePolicy", attachAll),
		template.Each(assembly, "AWS::SNS::TopicPolicy", attachAll),
		template.Each(assembly, "AWS::IAM::Role", func(r *template.Resource, p role) error {
			a.addRole(r.ARN, p, managed)
			return nil
		}),
		template.Each(assembly, "AWS::Lambda::Permission", func(_ *template.Resource, p permission) error {
			attach(a.resources, "AWS::Lambda::Function", []string{p.FunctionName}, p.document())
			return nil
		}),
	)
}

type role struct {
	Policies          []struct{ PolicyDocument Document }
	ManagedPolicyArns []string
	Tags              []struct{ Key, Value string }
}

func (a *Account) addRole(arn string, r role, managed map[string]Document) {
	for _, inline := range r.Policies {
		a.roles[arn] = append(a.roles[arn], inline.PolicyDocument.Statement...)
	}
	for _, policy := range r.ManagedPolicyArns {
		a.roles[arn] = append(a.roles[arn], managed[policy].Statement...)
	}
	a.tags[arn] = map[string]string{}
	for _, tag := range r.Tags {
		a.tags[arn]["aws:principaltag/"+strings.ToLower(tag.Key)] = tag.Value
	}
}

type permission struct{ Action, FunctionName, Principal, SourceArn string }

func (p permission) document() Document {
	s := Statement{Effect: "Allow", Action: List{p.Action}, Principal: Principals{p.Principal}}
	if p.SourceArn != "" {
		s.Condition = map[string]map[string]List{"ArnLike": {"aws:SourceArn": {p.SourceArn}}}
	}
	return Document{[]Statement{s}}
}

// Check returns nil if the request is allowed. Every call is taken to arrive over TLS 1.3.
func (a *Account) Check(request Request) error {
	context := map[string]string{
		"aws:securetransport": "true", "s3:tlsversion": "1.3", "aws:principalarn": request.Principal,
		"aws:principalaccount": template.Account, "aws:sourceaccount": template.Account, "aws:resourceaccount": template.Account,
	}
	maps.Copy(context, a.tags[request.Principal])
	maps.Copy(context, request.Context)
	request.Context = context
	owner := request.Resource
	if strings.HasPrefix(owner, "arn:aws:s3:::") {
		owner, _, _ = strings.Cut(owner, "/")
	}
	return Decide(request, slices.Concat(a.roles[request.Principal], a.resources[owner]))
}
