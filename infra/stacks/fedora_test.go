package stacks

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
	"github.com/muniment-archive/muniment/shared/need"
)

func TestTwoFedorasNeverRunTogether(t *testing.T) {
	service := prod(t).one(t, "ECS::Service", "")
	assert.Equal(t, "1", at(service, "DesiredCount"))
	assert.Equal(t, "100", at(service, "DeploymentConfiguration.MaximumPercent"))
	assert.Equal(t, "0", at(service, "DeploymentConfiguration.MinimumHealthyPercent"))
	assert.Equal(t, "DISABLED", at(service, "AvailabilityZoneRebalancing"))
}

func TestFedoraKeepsOCFLInS3WithSHA256(t *testing.T) {
	s := prod(t)
	task, database := s.one(t, "ECS::TaskDefinition", "fedora/"), s.one(t, "RDS::DBInstance", "")
	options := strings.Fields(at(task, "ContainerDefinitions.0.Environment.0.Value"))
	assert.Subset(t, options, []string{
		"-Dfcrepo.storage=ocfl-s3", "-Dfcrepo.ocfl.s3.bucket=" + s.one(t, "S3::Bucket", "/Ocfl").Name,
		"-Dfcrepo.persistence.defaultDigestAlgorithm=sha256",
		"-Dfcrepo.db.url=jdbc:postgresql://" + database.Name + ".Endpoint.Address:" + at(database, "Port") + "/" + at(database, "DBName"),
	})
	assert.NotContains(t, strings.ToLower(strings.Join(options, " ")), "password")
	assert.Contains(t, at(database, "MasterUserPassword"), "{{resolve:secretsmanager:")

	engine, secret := s.function(t, wiring.Containers().Name), s.one(t, "SecretsManager::Secret", "Admin")
	assert.Equal(t, secret.ARN, at(engine, "Environment.Variables."+wiring.FedoraSecret))
	assert.Contains(t, at(task, "ContainerDefinitions.0.Secrets"), secret.ARN+":password::")
	host := at(s.one(t, "ServiceDiscovery::Service", ""), "Name") + "." + at(s.one(t, "ServiceDiscovery::PrivateDnsNamespace", ""), "Name")
	assert.Equal(t, "http://"+host+":8080/fcrepo/rest", at(engine, "Environment.Variables."+wiring.FedoraURL))
}

func TestFedoraHasRoomToStageATransaction(t *testing.T) {
	assert.Equal(t, "1000", at(prod(t).one(t, "ECS::Service", ""), "VolumeConfigurations.0.ManagedEBSVolume.SizeInGiB"))
	assert.Equal(t, "100", at(dev(t).one(t, "ECS::TaskDefinition", "fedora/"), "EphemeralStorage.SizeInGiB"))
}

func TestOnlyTheStorageFunctionsReachFedora(t *testing.T) {
	s := prod(t)
	group := func(name string) string { return s.one(t, "EC2::SecurityGroup", "/"+name+"Group").Name + ".GroupId" }
	var ways []string
	for _, rule := range s.all(t, "EC2::SecurityGroupIngress") {
		ways = append(ways, at(rule, "SourceSecurityGroupId")+" to "+at(rule, "GroupId")+":"+at(rule, "ToPort"))
	}
	assert.ElementsMatch(t, []string{group("Engine") + " to " + group("Fedora") + ":8080", group("Fedora") + " to " + group("Database") + ":5433"}, ways)
	for _, made := range s.all(t, "EC2::SecurityGroup") {
		assert.Empty(t, at(made, "SecurityGroupIngress"), made.ID)
	}
	for _, f := range s.plan.Functions() {
		assert.Equal(t, wiring.Has(f.Needs, need.KindEngine), at(s.function(t, f.Name), "VpcConfig.SecurityGroupIds.0") == group("Engine"), f.Name)
	}
	assert.Len(t, s.all(t, "EC2::VPCEndpoint"), 2)
	assert.Len(t, s.all(t, "EC2::NatGateway"), 2)
	assert.Len(t, dev(t).all(t, "EC2::NatGateway"), 1)
}

func TestTheNativeEngineHasNoFedoraDatabaseOrVPC(t *testing.T) {
	s := staging(t)
	for _, r := range s.Resources {
		assert.False(t, slices.Contains([]string{"EC2", "ECS", "RDS", "ServiceDiscovery", "SecretsManager"}, strings.Split(r.Type, "::")[1]), r.ID)
		assert.Empty(t, at(r, "VpcConfig"), r.ID)
	}
	assert.Equal(t, "native", at(s.function(t, "sample-write"), "Environment.Variables."+wiring.Engine))
}
