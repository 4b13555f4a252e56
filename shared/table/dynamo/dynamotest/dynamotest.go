// Package dynamotest runs kumo on loopback, as a stand-in for DynamoDB.
package dynamotest

import (
	"context"
	"fmt"
	"net"
	"os/exec"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb/types"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/table"
)

// Config returns dummy credentials for an endpoint.
func Config(endpoint string) aws.Config {
	return aws.Config{Region: "us-east-1", BaseEndpoint: &endpoint, Credentials: aws.CredentialsProviderFunc(func(context.Context) (aws.Credentials, error) {
		return aws.Credentials{AccessKeyID: "test", SecretAccessKey: "test"}, nil
	})}
}

// Start runs kumo until the test ends, with every table. It returns the arguments of dynamo.New.
func Start(t testing.TB) (aws.Config, map[table.Name]string) {
	t.Helper()
	kumo := exec.Command(testenv.Tool(t, "kumo"))
	probe, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	address := probe.Addr().(*net.TCPAddr)
	require.NoError(t, probe.Close())
	kumo.Dir, kumo.Env = t.TempDir(), []string{"KUMO_HOST=127.0.0.1", fmt.Sprint("KUMO_PORT=", address.Port), "KUMO_LOG_LEVEL=error", "AWS_EC2_METADATA_DISABLED=true"}
	require.NoError(t, kumo.Start())
	t.Cleanup(func() { _, _ = kumo.Process.Kill(), kumo.Wait() })
	require.Eventually(t, func() bool {
		conn, err := net.Dial("tcp", address.String())
		return err == nil && conn.Close() == nil
	}, 2*time.Minute, 20*time.Millisecond, "kumo did not start")

	config, tables := Config("http://"+address.String()), map[table.Name]string{}
	client := dynamodb.NewFromConfig(config)
	for _, name := range table.Names() {
		tables[name] = "test-" + string(name)
		partition, sort := new(table.AttributePartition), new(table.AttributeSort)
		_, err := client.CreateTable(t.Context(), &dynamodb.CreateTableInput{
			TableName: new(tables[name]), BillingMode: types.BillingModePayPerRequest,
			KeySchema: []types.KeySchemaElement{{AttributeName: partition, KeyType: types.KeyTypeHash}, {AttributeName: sort, KeyType: types.KeyTypeRange}},
			AttributeDefinitions: []types.AttributeDefinition{
				{AttributeName: partition, AttributeType: types.ScalarAttributeTypeS}, {AttributeName: sort, AttributeType: types.ScalarAttributeTypeS},
			},
		})
		require.NoError(t, err)
	}
	return config, tables
}
