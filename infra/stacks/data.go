package stacks

import (
	"slices"

	"github.com/aws/aws-cdk-go/awscdk/v2/awsdynamodb"
	"github.com/aws/aws-cdk-go/awscdk/v2/awsiam"
	"github.com/aws/aws-cdk-go/awscdk/v2/awss3"

	"github.com/muniment-archive/muniment/infra/plan"
	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/table"
)

// uploadDays is how long a multipart upload may stay unfinished.
const uploadDays = 14

func (d *deployment) data() *stack {
	c := &d.Config
	s := d.stack("data", "buckets, tables and queues")
	s.export(plan.ExportEngine, &c.Engine)
	logs := s.logBucket(plan.BucketLogs)
	s.storageRoot(plan.BucketOCFL, logs, need.KindOCFL)

	s.bucket(plan.BucketState, logs, &awss3.BucketProps{
		LifecycleRules: &[]*awss3.LifecycleRule{abortUploads(), {Prefix: new(wiring.RepliesFolder + "/"), Expiration: days(1)}},
		// A large reply is a redirect to here, which a page must be able to follow. The signed URL is the credential.
		Cors: &[]*awss3.CorsRule{{AllowedOrigins: s.texts("*"), AllowedMethods: &[]awss3.HttpMethods{awss3.HttpMethods_GET}}},
	})

	props, origins := &awss3.BucketProps{}, slices.Clone(c.CORSOrigins)
	if d.API(route.Preservation) != nil {
		origins = append(origins, c.Origin())
	}
	if len(origins) > 0 {
		props.Cors = &[]*awss3.CorsRule{{
			AllowedOrigins: s.texts(origins...), AllowedHeaders: s.texts("*"), MaxAge: number(3600),
			AllowedMethods: &[]awss3.HttpMethods{awss3.HttpMethods_PUT, awss3.HttpMethods_GET, awss3.HttpMethods_HEAD},
			// A page needs each part's ETag to finish a multipart upload.
			ExposedHeaders: s.texts("ETag", "x-amz-checksum-sha256"),
		}}
	}
	s.notify(s.bucket(plan.BucketWorking, logs, props), d.Functions(plan.Listener))

	depositor := awsiam.NewCfnManagedPolicy(s.Stack, id("depositor"), &awsiam.CfnManagedPolicyProps{
		Description: new("Read and write the workspaces of Muniment's deposits"), PolicyDocument: s.document(plan.Document(c.DepositorPolicy())),
	})
	acceptWildcards(depositor, objectKeys)
	s.output("depositor-policy", depositor.Ref())

	for _, name := range table.Names() {
		s.table(name)
	}
	return s
}

func (s *stack) table(name table.Name) {
	awsdynamodb.NewTable(s.Stack, id(string(name), "table"), &awsdynamodb.TableProps{
		TableName:           new(s.config.Table(name)),
		PartitionKey:        &awsdynamodb.Attribute{Name: new(table.AttributePartition), Type: awsdynamodb.AttributeType_STRING},
		SortKey:             &awsdynamodb.Attribute{Name: new(table.AttributeSort), Type: awsdynamodb.AttributeType_STRING},
		TimeToLiveAttribute: new(table.AttributeExpires),
		BillingMode:         awsdynamodb.BillingMode_PAY_PER_REQUEST,
		RemovalPolicy:       retained, DeletionProtection: &s.config.Protect,
		PointInTimeRecoverySpecification: &awsdynamodb.PointInTimeRecoverySpecification{PointInTimeRecoveryEnabled: new(true)},
	})
}

func abortUploads() *awss3.LifecycleRule {
	return &awss3.LifecycleRule{AbortIncompleteMultipartUploadAfter: days(uploadDays)}
}

// bucket makes a private, encrypted bucket that outlives its stack. S3's own keys are used:
// a KMS key that is lost or disabled would take the archive with it.
func (s *stack) bucket(name string, logs awss3.IBucket, props *awss3.BucketProps) awss3.Bucket {
	props.BucketName, props.RemovalPolicy = s.text(s.config.Bucket(name)), retained
	props.BlockPublicAccess, props.ObjectOwnership = awss3.BlockPublicAccess_BLOCK_ALL(), awss3.ObjectOwnership_BUCKET_OWNER_ENFORCED
	props.Encryption, props.EnforceSSL = awss3.BucketEncryption_S3_MANAGED, new(true)
	if props.LifecycleRules == nil {
		props.LifecycleRules = &[]*awss3.LifecycleRule{abortUploads()}
	}
	if logs != nil {
		props.ServerAccessLogsBucket, props.ServerAccessLogsPrefix = logs, new(name+"/")
	}
	bucket := awss3.NewBucket(s.Stack, id(name), props)
	s.output(name+"-bucket", bucket.BucketName())
	return bucket
}

func (s *stack) logBucket(name string) awss3.Bucket {
	return s.bucket(name, nil, &awss3.BucketProps{LifecycleRules: &[]*awss3.LifecycleRule{{Expiration: days(s.config.LogDays)}}})
}

// storageRoot makes a bucket that keeps every version of every object, and that only roles with
// the need may change, whatever another's own policy says.
func (s *stack) storageRoot(name string, logs awss3.IBucket, kind need.Kind) awss3.Bucket {
	bucket := s.bucket(name, logs, &awss3.BucketProps{Versioned: new(true)})
	for _, statement := range s.config.RootPolicy(name, kind) {
		bucket.AddToResourcePolicy(s.statement(statement))
	}
	bucket.Policy().ApplyRemovalPolicy(retained)
	return bucket
}

func (d *deployment) replica() *stack {
	c := &d.Config
	region := c.ReplicaBucket
	if region == plan.ReplicaHere {
		region = ""
	}
	s := d.stackIn("replica", "a second storage root", c.ReplicaAccount, region)
	s.storageRoot(plan.BucketReplica, s.logBucket(plan.BucketReplicaLogs), need.KindReplicas)
	return s
}
