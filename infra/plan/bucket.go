package plan

import (
	"slices"
	"strings"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/need"
)

// RootPolicy returns the statements of the bucket policy of the storage root or the replica.
func (c *Config) RootPolicy(bucket string, kind need.Kind) []Object {
	arn, foreign := BucketARN(c.Bucket(bucket)), bucket == BucketReplica && c.ReplicaAccount != ""
	// In another account's stack the pseudo parameter is that account.
	ours := func(patterns ...string) []string {
		for i := range patterns {
			if foreign {
				patterns[i] = strings.ReplaceAll(patterns[i], Account, c.Account)
			}
		}
		return patterns
	}
	deny := func(sid string, access need.Access, actions ...string) Object {
		return Object{
			"Sid": sid, "Effect": "Deny", "Principal": Object{"AWS": "*"}, "Action": actions, "Resource": arn + "/*",
			"Condition": Object{"ArnNotLike": Object{"aws:PrincipalArn": ours(c.RolesWith(kind, access)...)}},
		}
	}
	statements := []Object{
		deny("OnlyWritersWrite", need.Write, "s3:PutObject", "s3:DeleteObject"),
		deny("OnlyErasersErase", need.Erase, "s3:DeleteObjectVersion"),
	}
	if foreign {
		statements = append(statements, Object{
			"Sid": "TrustTheDeployment", "Effect": "Allow", "Principal": Object{"AWS": "arn:" + Partition + ":iam::" + c.Account + ":root"},
			"Action": slices.Concat(objectActions.upTo(need.Erase), bucketActions.upTo(need.Erase)), "Resource": []string{arn, arn + "/*"},
			"Condition": Object{"ArnLike": Object{"aws:PrincipalArn": ours(c.roleARN("*"))}},
		})
	}
	return statements
}

// WorkspacesFolder is the part of the working bucket that holds deposits.
const WorkspacesFolder = "deposits"

// DepositorPolicy is for people and programs that put files in workspaces with AWS credentials.
func (c *Config) DepositorPolicy() []Statement {
	return places(need.Write, blob.S3(c.Bucket(BucketWorking), WorkspacesFolder))
}

// FedoraPolicy is the policy of Fedora's own task.
func (c *Config) FedoraPolicy() []Statement {
	return places(need.Write, blob.S3(c.Bucket(BucketOCFL), ""))
}

// FedoraRolePath lets Fedora write the storage root, but not erase what it overwrote.
func (c *Config) FedoraRolePath() string { return c.RolePath(need.OCFL(need.Write)) }
