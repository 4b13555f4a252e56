package plan

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
	"github.com/muniment-archive/muniment/shared/need"
)

// Statement is a statement of an IAM policy.
type Statement struct {
	Effect    string
	Action    []string
	Resource  []string
	Condition map[string]map[string]string `json:",omitempty"`
}

// Document makes a policy of statements.
func Document(statements []Statement) map[string]any {
	return map[string]any{"Version": "2012-10-17", "Statement": statements}
}

func allow(actions []string, resources ...string) Statement {
	return Statement{Effect: "Allow", Action: actions, Resource: resources}
}

// levels holds the actions that each level of access adds to those before it.
type levels [need.Erase + 1][]string

func (l levels) upTo(access need.Access) []string { return slices.Concat(l[:access+1]...) }

var (
	tableActions = levels{
		need.Read:  {"dynamodb:GetItem", "dynamodb:Query", "dynamodb:ConditionCheckItem"},
		need.Write: {"dynamodb:PutItem", "dynamodb:DeleteItem"},
	}
	// A copy carries the source's tags, and is refused without the right to.
	objectActions = levels{
		need.Read:  {"s3:GetObject", "s3:GetObjectTagging"},
		need.Write: {"s3:PutObject", "s3:PutObjectTagging", "s3:DeleteObject", "s3:AbortMultipartUpload", "s3:ListMultipartUploadParts"},
		need.Erase: {"s3:DeleteObjectVersion"},
	}
	// Listing is not confined to a prefix: S3 would then answer 403 rather than 404 for a missing key.
	bucketActions = levels{
		need.Read:  {"s3:ListBucket"},
		need.Write: {"s3:ListBucketMultipartUploads"},
		need.Erase: {"s3:ListBucketVersions"},
	}
	keyActions = levels{need.Read: {"kms:Decrypt"}, need.Write: {"kms:GenerateDataKey"}}
)

func (p *Plan) policy(f *Function) ([]Statement, error) {
	c := &p.Config
	statements := []Statement{c.writeLogs(f)}
	for _, n := range f.Needs {
		granted, err := c.grant(n)
		if err != nil {
			return nil, err
		}
		statements = append(statements, granted...)
	}
	switch {
	case f.Kind == Route && !f.Stream:
		statements = append(statements, allow([]string{"s3:GetObject", "s3:PutObject", "s3:AbortMultipartUpload"},
			BucketARN(c.Bucket(BucketState))+"/"+wiring.Replies(f.Name)+"/*"))
	case f.Kind == Listener:
		statements = append(statements, allow([]string{"sqs:ReceiveMessage", "sqs:DeleteMessage", "sqs:GetQueueAttributes"}, ARN("sqs", c.Queue(f.Name))))
	}
	return merge(statements), nil
}

func (c *Config) grant(n need.Need) ([]Statement, error) {
	if n.Access < need.Read || n.Access > need.Erase {
		return nil, fmt.Errorf("its need for %s %s has no level of access", n.Kind, n.Name)
	}
	own := func(bucket, folder string) []Statement { return places(n.Access, blob.S3(c.Bucket(bucket), folder)) }
	switch n.Kind {
	case need.KindTable:
		var tables []string
		for _, name := range tablesOf(n) {
			tables = append(tables, ARN("dynamodb", "table/"+c.Table(name)))
		}
		return []Statement{allow(tableActions.upTo(n.Access), tables...)}, nil
	case need.KindState:
		return own(BucketState, n.Name), nil
	case need.KindWorking:
		return own(BucketWorking, ""), nil
	case need.KindOCFL:
		return own(BucketOCFL, ""), nil
	case need.KindReplicas:
		if c.ReplicaBucket != "" {
			return append(c.foreign(n.Access, c.Replicas), own(BucketReplica, "")...), nil
		}
		return c.foreign(n.Access, c.Replicas), nil
	case need.KindAllowed:
		return c.foreign(n.Access, c.Allow), nil
	case need.KindWorkflow:
		name := cmp.Or(n.Name, "*")
		statements := []Statement{allow([]string{"states:DescribeExecution"}, ARN("states", "execution:"+c.Name(name)+":*"))}
		if n.Access >= need.Write {
			statements = append(statements, allow([]string{"states:StartExecution"}, c.StateMachineARN(name)))
		}
		return statements, nil
	case need.KindContainers:
		return []Statement{allow([]string{"lambda:InvokeFunction"}, c.containers().ARN())}, nil
	case need.KindSecret:
		// Secrets Manager ends an ARN with six random characters.
		return []Statement{readSecret(ARN("secretsmanager", "secret:"+c.SecretPrefix()+cmp.Or(n.Name, "*")+"-??????"))}, nil
	case need.KindEngine:
		if c.Fedora() {
			return []Statement{readSecret(Import(ExportFedoraSecret))}, nil
		}
		return nil, nil // the native engine's right to write is already among the needs
	case need.KindTools, need.KindAlerts:
		return nil, nil // an image, and a log line
	}
	return nil, fmt.Errorf("infra/plan does not know how to grant a need of the kind %q", n.Kind)
}

func readSecret(arn string) Statement { return allow([]string{"secretsmanager:GetSecretValue"}, arn) }

func places(access need.Access, roots ...blob.URI) []Statement {
	var statements []Statement
	for _, root := range roots {
		objects := BucketARN(root.Bucket) + "/" + root.Join("*").Key
		statements = append(statements, allow(objectActions.upTo(access), objects), allow(bucketActions.upTo(access), BucketARN(root.Bucket)))
	}
	return statements
}

// foreign grants places that the deployment did not make, which may have keys of their own.
func (c *Config) foreign(access need.Access, roots []blob.URI) []Statement {
	if len(roots) == 0 || len(c.KMSKeys) == 0 {
		return places(access, roots...)
	}
	return append(places(access, roots...), allow(keyActions.upTo(access), c.KMSKeys...))
}

// merge unites statements with the same actions, since a role's policies share 10,240 characters.
func merge(statements []Statement) []Statement {
	var merged []Statement
	for _, s := range statements {
		if i := slices.IndexFunc(merged, func(m Statement) bool { return slices.Equal(m.Action, s.Action) }); i >= 0 {
			merged[i].Resource = sortedSet(slices.Concat(merged[i].Resource, s.Resource))
		} else {
			merged = append(merged, s)
		}
	}
	return merged
}
