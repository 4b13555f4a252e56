package stacks

import (
	"github.com/aws/aws-cdk-go/awscdk/v2/awsec2"
	"github.com/aws/aws-cdk-go/awscdk/v2/awsecs"
	"github.com/aws/aws-cdk-go/awscdk/v2/awslogs"

	"github.com/muniment-archive/muniment/infra/plan"
)

// network is the VPC and the cluster.
type network struct {
	*stack
	vpc     awsec2.Vpc
	cluster awsecs.Cluster
	// engine is the security group of the functions and tasks that hold the engine.
	engine awsec2.SecurityGroup
}

func (d *deployment) network() *network {
	c := &d.Config
	s := d.stack("network", "the VPC and the ECS cluster")
	gateways := 1
	if c.MultiAZ {
		gateways = len(plan.ExportSubnets)
	}
	logs := s.logGroup(id("flow-logs"), c.LogGroup("vpc/rejected"))
	vpc := awsec2.NewVpc(s.Stack, id("vpc"), &awsec2.VpcProps{
		IpAddresses: awsec2.IpAddresses_Cidr(&c.VPCCIDR), MaxAzs: number(len(plan.ExportSubnets)), NatGateways: number(gateways),
		// Nothing uses the default group, and emptying it would take a custom resource.
		RestrictDefaultSecurityGroup: new(false),
		SubnetConfiguration: &[]*awsec2.SubnetConfiguration{
			{Name: new("gateways"), SubnetType: awsec2.SubnetType_PUBLIC, CidrMask: number(27), MapPublicIpOnLaunch: new(false)},
			{Name: new("database"), SubnetType: awsec2.SubnetType_PRIVATE_ISOLATED, CidrMask: number(27)},
			{Name: new("work"), SubnetType: awsec2.SubnetType_PRIVATE_WITH_EGRESS, CidrMask: number(24)},
		},
		// Content and records go by these, which are free. The NAT gateway carries image pulls and small calls.
		GatewayEndpoints: &map[string]*awsec2.GatewayVpcEndpointOptions{
			"S3":       {Service: awsec2.GatewayVpcEndpointAwsService_S3()},
			"DynamoDB": {Service: awsec2.GatewayVpcEndpointAwsService_DYNAMODB()},
		},
		FlowLogs: &map[string]*awsec2.FlowLogOptions{"Rejected": {
			TrafficType: awsec2.FlowLogTrafficType_REJECT,
			Destination: awsec2.FlowLogDestination_ToCloudWatchLogs(awslogs.LogGroup_FromLogGroupName(s.Stack, id("flow-log-group"), logs.Ref()), nil),
		}},
	})
	s.acceptWildcards(logStreams)
	n := &network{stack: s, vpc: vpc, cluster: awsecs.NewCluster(s.Stack, id("cluster"), &awsecs.ClusterProps{
		Vpc: vpc, ClusterName: new(c.Name("cluster")), ContainerInsightsV2: awsecs.ContainerInsights_ENABLED,
	})}
	n.engine = s.securityGroup("engine", vpc, "Functions and tasks that hold the storage engine", true)
	s.export(plan.ExportEngineGroup, n.engine.SecurityGroupId())
	s.export(plan.ExportTaskGroup, s.securityGroup("task", vpc, "Tasks that do not hold the storage engine", true).SecurityGroupId())
	s.export(plan.ExportCluster, n.cluster.ClusterArn())
	for i, subnet := range *vpc.PrivateSubnets() {
		s.export(plan.ExportSubnets[i], subnet.SubnetId())
	}
	return n
}

func (s *stack) securityGroup(name string, vpc awsec2.IVpc, description string, callsOut bool) awsec2.SecurityGroup {
	return awsec2.NewSecurityGroup(s.Stack, id(name, "group"), &awsec2.SecurityGroupProps{Vpc: vpc, Description: &description, AllowAllOutbound: &callsOut})
}
