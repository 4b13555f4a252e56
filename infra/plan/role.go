package plan

import (
	"slices"

	"github.com/muniment-archive/muniment/shared/need"
)

// A role's path says whether it may write or erase the storage root and the replicas. Their
// bucket policies match on it, so they neither grow with the functions nor change in an upgrade.

// RolePath returns the path of a role that has the needs.
func (c *Config) RolePath(needs need.Set) string {
	path := c.roleRoot()
	for _, kind := range []need.Kind{need.KindOCFL, need.KindReplicas} {
		for _, access := range []need.Access{need.Erase, need.Write} {
			if needs.Allows(need.Need{Kind: kind, Access: access}) {
				path += rightFolder(kind, access)
				break
			}
		}
	}
	return path
}

// RolesWith returns ARN patterns for the roles that have at least some access to the storage root or the replicas.
func (c *Config) RolesWith(kind need.Kind, access need.Access) []string {
	var patterns []string
	for ; access <= need.Erase; access++ {
		patterns = append(patterns, c.roles(rightFolder(kind, access)))
	}
	return patterns
}

func (c *Config) roleRoot() string { return "/muniment/" + c.Env + "/" }

func (c *Config) roles(folder string) string { return c.roleARN("*" + folder + "*") }

func (c *Config) roleARN(pattern string) string {
	return "arn:" + Partition + ":iam::" + Account + ":role" + c.roleRoot() + pattern
}

func rightFolder(kind need.Kind, access need.Access) string {
	if access == need.Erase {
		return string(kind) + "-erase/"
	}
	return string(kind) + "-write/"
}

// taskFolder marks the roles that a workflow's state machine may pass to Fargate.
func taskFolder(workflow string) string { return "fargate/" + workflow + "/" }

// LambdaPolicy is the function's policy with what Lambda itself needs.
func (f *Function) LambdaPolicy() []Statement {
	if !f.InVPC {
		return f.Policy
	}
	// Lambda checks that these are granted on every resource.
	return append(slices.Clone(f.Policy), allow([]string{
		"ec2:CreateNetworkInterface", "ec2:DescribeNetworkInterfaces", "ec2:DescribeSubnets",
		"ec2:DeleteNetworkInterface", "ec2:AssignPrivateIpAddresses", "ec2:UnassignPrivateIpAddresses",
	}, "*"))
}

// FargatePolicy is the function's policy with the right to answer the state machine. Those
// actions are authorised by the task token, and take no resource.
func (f *Function) FargatePolicy() []Statement {
	return append(slices.Clone(f.Policy), allow([]string{"states:SendTaskSuccess", "states:SendTaskFailure", "states:SendTaskHeartbeat"}, "*"))
}

// FargateRolePath is the path of the task's role.
func (f *Function) FargateRolePath() string { return f.RolePath + taskFolder(f.Workflow) }

// FargateStartPath is the path of the role that pulls the task's image.
func (c *Config) FargateStartPath(f *Function) string { return c.roleRoot() + taskFolder(f.Workflow) }

// FargateStartPolicy lets ECS pull the task's image from a repository, and write its log.
func (c *Config) FargateStartPolicy(f *Function, repository string) []Statement {
	return []Statement{
		c.writeLogs(f),
		allow([]string{"ecr:BatchCheckLayerAvailability", "ecr:BatchGetImage", "ecr:GetDownloadUrlForLayer"}, repository),
		allow([]string{"ecr:GetAuthorizationToken"}, "*"),
	}
}

func (c *Config) writeLogs(f *Function) Statement {
	return allow([]string{"logs:CreateLogStream", "logs:PutLogEvents"}, ARN("logs", "log-group:"+c.LogGroup(f.Group)+":*"))
}
