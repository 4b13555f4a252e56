// Package dynamo keeps the tables in DynamoDB. Every read is strongly consistent.
package dynamo

import (
	"context"
	"fmt"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb/types"

	"github.com/muniment-archive/muniment/shared/table"
)

// The attributes beside those that a table is made with.
const (
	attributeValue    = "val"
	attributeRevision = "rev"
)

type attributes = map[string]types.AttributeValue

// Store is a table.Store in DynamoDB.
type Store struct {
	client *dynamodb.Client
	tables map[table.Name]string
}

var _ table.Store = (*Store)(nil)

// New returns a Store, given DynamoDB's name for each table that it may use. It makes no call.
func New(config aws.Config, tables map[table.Name]string) *Store {
	return &Store{tables: tables, client: dynamodb.NewFromConfig(config, func(o *dynamodb.Options) {
		// A repeated transaction that finds its first attempt still running must ask again with the same token.
		o.Retryer = retry.AddWithErrorCodes(o.Retryer, "TransactionInProgressException")
	})}
}

func (s *Store) name(name table.Name) (*string, error) {
	if s.tables[name] == "" {
		return nil, fmt.Errorf("this function was not given the table %s; declare it among its needs", name)
	}
	return new(s.tables[name]), nil
}

func text(value string) types.AttributeValue { return &types.AttributeValueMemberS{Value: value} }

func keyOf(key table.Key) attributes {
	return attributes{table.AttributePartition: text(key.Partition), table.AttributeSort: text(key.Sort)}
}

func describe(key table.Key) string {
	return fmt.Sprintf("%s %q %q", key.Table, key.Partition, key.Sort)
}

func decode(name table.Name, partition string, stored attributes) (table.Item, error) {
	item := table.Item{Key: table.Key{Table: name, Partition: partition}}
	if sort, ok := stored[table.AttributeSort].(*types.AttributeValueMemberS); ok {
		item.Sort = sort.Value
	}
	revision, ok := stored[attributeRevision].(*types.AttributeValueMemberS)
	if !ok || revision.Value == "" {
		return table.Item{}, fmt.Errorf("%s has no revision, so Muniment did not write it", describe(item.Key))
	}
	item.Revision = table.Revision(revision.Value)
	if value, ok := stored[attributeValue].(*types.AttributeValueMemberB); ok {
		item.Value = value.Value
	}
	return item, nil
}

// Get implements table.Store.
func (s *Store) Get(ctx context.Context, key table.Key) (table.Item, error) {
	if err := key.Validate(); err != nil {
		return table.Item{}, err
	}
	name, err := s.name(key.Table)
	if err != nil {
		return table.Item{}, err
	}
	out, err := s.client.GetItem(ctx, &dynamodb.GetItemInput{TableName: name, Key: keyOf(key), ConsistentRead: new(true)})
	if err != nil {
		return table.Item{}, fmt.Errorf("reading %s: %w", describe(key), err)
	}
	if len(out.Item) == 0 {
		return table.Item{}, fmt.Errorf("%s: %w", describe(key), table.ErrNotFound)
	}
	return decode(key.Table, key.Partition, out.Item)
}
