package stacks

import (
	"strconv"
	"strings"

	"github.com/aws/aws-cdk-go/awscdk/v2"
	"github.com/aws/aws-cdk-go/awscdk/v2/awsec2"
	"github.com/aws/aws-cdk-go/awscdk/v2/awsecs"
	"github.com/aws/aws-cdk-go/awscdk/v2/awsiam"
	"github.com/aws/aws-cdk-go/awscdk/v2/awslogs"
	"github.com/aws/aws-cdk-go/awscdk/v2/awsrds"
	"github.com/aws/aws-cdk-go/awscdk/v2/awssecretsmanager"
	"github.com/aws/aws-cdk-go/awscdk/v2/awsservicediscovery"

	"github.com/muniment-archive/muniment/infra/plan"
)

const (
	databasePort = 5433
	// databaseName is also its user's.
	databaseName = "fcrepo"
	// fedoraHome has a folder, data, where open transactions are staged.
	fedoraHome = "/usr/local/tomcat/fcrepo-home"
)

func (d *deployment) fedora(n *network) *stack {
	c := &d.Config
	s := d.stack("fedora", "Fedora and its database")
	group := s.securityGroup("fedora", n.vpc, "Fedora", true)
	group.AddIngressRule(n.engine, awsec2.Port_Tcp(number(plan.FedoraPort)), new("The storage functions"), nil)

	admin := s.password("admin", "fedoraAdmin")
	s.export(plan.ExportFedoraSecret, admin.SecretArn())
	databasePassword := s.password("database", databaseName)
	database := s.database(n, group, databasePassword)

	task, container := s.fedoraTask(database, admin, databasePassword)
	service := awsecs.NewFargateService(s.Stack, id("service"), &awsecs.FargateServiceProps{
		Cluster: n.cluster, ServiceName: new("fedora"), TaskDefinition: task, SecurityGroups: &[]awsec2.ISecurityGroup{group},
		VpcSubnets: &awsec2.SubnetSelection{SubnetType: awsec2.SubnetType_PRIVATE_WITH_EGRESS},
		// Fedora's locks are in memory, so two must never run: the old task stops before the new one starts.
		DesiredCount: number(1), MinHealthyPercent: number(0), MaxHealthyPercent: number(100),
		AvailabilityZoneRebalancing: awsecs.AvailabilityZoneRebalancing_DISABLED,
		CircuitBreaker:              &awsecs.DeploymentCircuitBreaker{Enable: new(true), Rollback: new(true)},
		// It is found by DNS. A load balancer would cut off a long commit.
		CloudMapOptions: &awsecs.CloudMapOptions{
			Name: new("fedora"), DnsRecordType: awsservicediscovery.DnsRecordType_A, DnsTtl: seconds(10),
			CloudMapNamespace: awsservicediscovery.NewPrivateDnsNamespace(s.Stack, id("namespace"), &awsservicediscovery.PrivateDnsNamespaceProps{
				Name: new(c.FedoraNamespace()), Vpc: n.vpc,
			}),
		},
	})
	if c.FedoraDisk > largestDisk {
		s.attachDisk(service, task, container)
	}
	return s
}

func (s *stack) password(name, user string) awssecretsmanager.Secret {
	secret := awssecretsmanager.NewSecret(s.Stack, id(name, "password"), &awssecretsmanager.SecretProps{
		Description: new("Fedora's " + name + " user in Muniment " + s.config.Env),
		GenerateSecretString: &awssecretsmanager.SecretStringGenerator{
			SecretStringTemplate: new(plan.JSON(plan.Object{"username": user})), GenerateStringKey: new("password"),
			// It passes through a shell and an XML file.
			ExcludePunctuation: new(true), PasswordLength: number(40),
		},
	})
	suppress(secret, "SMG4", "Fedora reads its passwords only as it starts, and a restart ends every open transaction. Only one security group reaches each port.")
	return secret
}

// database holds Fedora's index, which Fedora can rebuild from the storage root.
func (s *stack) database(n *network, fedora awsec2.ISecurityGroup, password awssecretsmanager.ISecret) awsrds.DatabaseInstance {
	c := s.config
	group := s.securityGroup("database", n.vpc, "The database of Fedora", false)
	group.AddIngressRule(fedora, awsec2.Port_Tcp(number(databasePort)), new("Fedora"), nil)
	major, _, _ := strings.Cut(c.DatabaseVersion, ".")
	version := awsrds.PostgresEngineVersion_Of(&c.DatabaseVersion, &major, nil)
	database := awsrds.NewDatabaseInstance(s.Stack, id("database"), &awsrds.DatabaseInstanceProps{
		InstanceIdentifier: new(c.Name("fedora")), InstanceType: awsec2.NewInstanceType(&c.DatabaseClass), MultiAz: &c.MultiAZ,
		Engine: awsrds.DatabaseInstanceEngine_Postgres(&awsrds.PostgresInstanceEngineProps{Version: version}), AllowMajorVersionUpgrade: new(true),
		DatabaseName: new(databaseName), Port: number(databasePort), Credentials: awsrds.Credentials_FromSecret(password, new(databaseName)),
		Vpc: n.vpc, VpcSubnets: &awsec2.SubnetSelection{SubnetType: awsec2.SubnetType_PRIVATE_ISOLATED}, SecurityGroups: &[]awsec2.ISecurityGroup{group},
		// A parameter group of its own: a transaction stays open and idle for the whole of an upload.
		Parameters:  &map[string]*string{"idle_in_transaction_session_timeout": new("0"), "rds.force_ssl": new("1")},
		StorageType: awsrds.StorageType_GP3, AllocatedStorage: number(20), MaxAllocatedStorage: number(1000), StorageEncrypted: new(true),
		BackupRetention: days(14), DeletionProtection: &c.Protect, RemovalPolicy: awscdk.RemovalPolicy_SNAPSHOT,
	})
	if !c.MultiAZ {
		suppress(database, "RDS3", "Only imports wait while the database is down. The context key multiAz, set in prod, adds a standby.")
	}
	if !c.Protect {
		suppress(database, "RDS10", "This environment is meant to be deleted, and leaves a snapshot. The context key protect is set in prod.")
	}
	return database
}

func (s *stack) fedoraTask(database awsrds.DatabaseInstance, admin, databasePassword awssecretsmanager.ISecret) (awsecs.FargateTaskDefinition, awsecs.ContainerDefinition) {
	c := s.config
	role := s.role(id("fedora-role"), "ecs-tasks", c.FedoraRolePath(), c.FedoraPolicy())
	s.acceptWildcards(objectKeys, logStreams)
	props := &awsecs.FargateTaskDefinitionProps{
		Family: new(c.Name("fedora")), Cpu: number(c.FedoraCPU), MemoryLimitMiB: number(c.FedoraMemory),
		TaskRole: awsiam.Role_FromRoleArn(s.Stack, id("task-role"), role.AttrArn(), &awsiam.FromRoleArnOptions{Mutable: new(false)}),
	}
	if 20 < c.FedoraDisk && c.FedoraDisk <= largestDisk {
		props.EphemeralStorageGiB = number(c.FedoraDisk)
	}
	task := awsecs.NewFargateTaskDefinition(s.Stack, id("task"), props)
	logs := awslogs.LogGroup_FromLogGroupName(s.Stack, id("log-group"), s.logGroup(id("logs"), c.LogGroup("ecs/fedora")).Ref())
	url := "jdbc:postgresql://" + *database.DbInstanceEndpointAddress() + ":" + strconv.Itoa(databasePort) + "/" + databaseName
	container := task.AddContainer(new("fedora"), &awsecs.ContainerDefinitionOptions{
		Image:        awsecs.ContainerImage_FromRegistry(&c.FedoraImage, nil),
		PortMappings: &[]*awsecs.PortMapping{{ContainerPort: number(plan.FedoraPort)}},
		Environment:  &map[string]*string{"CATALINA_OPTS": s.text(fedoraOptions(c, url))},
		// Tomcat logs its options, so no password is among them.
		Secrets: &map[string]awsecs.Secret{
			"FEDORA_ADMIN_USERNAME": awsecs.Secret_FromSecretsManager(admin, new("username")),
			"FEDORA_ADMIN_PASSWORD": awsecs.Secret_FromSecretsManager(admin, new("password")),
			"FCREPO_DB_PASSWORD":    awsecs.Secret_FromSecretsManager(databasePassword, new("password")),
		},
		// This asks only whether Tomcat listens. Fedora answers 503 for as long as a rebuild of its index takes.
		HealthCheck: &awsecs.HealthCheck{
			Command:     s.texts("CMD", "bash", "-c", "exec 3<>/dev/tcp/127.0.0.1/"+strconv.Itoa(plan.FedoraPort)),
			StartPeriod: seconds(300), Interval: seconds(30), Retries: number(10),
		},
		StopTimeout: seconds(120),
		Logging:     awsecs.LogDrivers_AwsLogs(&awsecs.AwsLogDriverProps{LogGroup: logs, StreamPrefix: new("fedora")}),
	})
	if strings.Contains(c.FedoraImage, ".dkr.ecr.") {
		task.ObtainExecutionRole().AddManagedPolicy(awsiam.ManagedPolicy_FromAwsManagedPolicyName(new("AmazonEC2ContainerRegistryPullOnly")))
		suppress(task, "IAM4", "The operator's image may be in any ECR repository; this policy only pulls.")
	}
	suppress(task, "ECS2", "The one variable holds Fedora's settings. Its passwords come from Secrets Manager.")
	return task, container
}

func fedoraOptions(c *plan.Config, databaseURL string) string {
	return "-XX:MaxRAMPercentage=70 -XX:+ExitOnOutOfMemoryError -D" + strings.Join([]string{
		"file.encoding=UTF-8",
		"fcrepo.home=" + fedoraHome,
		"fcrepo.storage=ocfl-s3",
		"fcrepo.aws.region=" + plan.Region,
		"fcrepo.ocfl.s3.bucket=" + c.Bucket(plan.BucketOCFL),
		// This cache of inventories has been reported to keep versions that were rolled back.
		"fcrepo.ocfl.s3.db.enabled=false",
		// A commit queues all its uploads at once, and fails if one waits ten seconds for a connection.
		"fcrepo.ocfl.s3.max_concurrency=500",
		"fcrepo.persistence.defaultDigestAlgorithm=sha256",
		"fcrepo.autoversioning.enabled=true",
		"fcrepo.response.include.transaction=true",
		// A transaction must outlast the start of a Fargate task, and a stage's retries.
		"fcrepo.session.timeout=1800000",
		"fcrepo.resource-header-cache.max-size=100000",
		"fcrepo.jms.enabled=false",
		"fcrepo.db.url=" + databaseURL,
		"fcrepo.db.user=" + databaseName,
		"fcrepo.db.max.pool.size=40",
	}, " -D")
}

// attachDisk gives each task a new EBS volume, for more staging than Fargate's own disk holds.
func (s *stack) attachDisk(service awsecs.FargateService, task awsecs.FargateTaskDefinition, container awsecs.ContainerDefinition) {
	volume := awsecs.NewServiceManagedVolume(s.Stack, id("staging"), &awsecs.ServiceManagedVolumeProps{
		Name: new("staging"),
		ManagedEBSVolume: &awsecs.ServiceManagedEBSVolumeConfiguration{
			Size: awscdk.Size_Gibibytes(number(s.config.FedoraDisk)), VolumeType: awsec2.EbsDeviceVolumeType_GP3, Encrypted: new(true),
		},
	})
	volume.MountIn(container, &awsecs.ContainerMountPoint{ContainerPath: new(fedoraHome + "/data"), ReadOnly: new(false)})
	task.AddVolume(&awsecs.Volume{Name: volume.Name(), ConfiguredAtLaunch: new(true)})
	service.AddVolume(volume)
	suppress(volume, "IAM4", "ECS makes and deletes the volume with the policy that AWS keeps for that.")
}
