package dynamo

import (
	"context"
	"fmt"
	"iter"
	"strings"

	"github.com/aws/aws-sdk-go-v2/service/dynamodb"

	"github.com/muniment-archive/muniment/shared/table"
)

// maxPage keeps a caller that stops early from paying for a whole megabyte of small items.
const maxPage = 1000

// Query implements table.Store.
func (s *Store) Query(ctx context.Context, query table.Query) iter.Seq2[table.Item, error] {
	return func(yield func(table.Item, error) bool) {
		in, err := s.request(query)
		if err != nil {
			yield(table.Item{}, err)
			return
		}
		for count := 0; in != nil && (query.Limit <= 0 || count < query.Limit); {
			if in.Limit = new(int32(maxPage)); query.Limit > 0 {
				*in.Limit = int32(min(query.Limit-count, maxPage))
			}
			out, err := s.client.Query(ctx, in)
			if err != nil {
				yield(table.Item{}, fmt.Errorf("reading %s %q: %w", query.Table, query.Partition, err))
				return
			}
			for _, stored := range out.Items {
				if item, err := decode(query.Table, query.Partition, stored); !yield(item, err) || err != nil {
					return
				}
			}
			if count, in.ExclusiveStartKey = count+len(out.Items), out.LastEvaluatedKey; len(out.LastEvaluatedKey) == 0 {
				return
			}
		}
	}
}

// request returns nil if nothing can match. DynamoDB takes one condition on the sort key, so
// a prefix and bounds together become one range.
func (s *Store) request(query table.Query) (*dynamodb.QueryInput, error) {
	if err := query.Validate(); err != nil {
		return nil, err
	}
	name, err := s.name(query.Table)
	if err != nil {
		return nil, err
	}
	low, high := max(query.Prefix, query.From), query.To
	if last := lastWith(query.Prefix); query.Prefix != "" && (high == "" || last < high) {
		high = last
	}
	const sort = " AND " + table.AttributeSort
	condition, values := table.AttributePartition+" = :partition", attributes{":partition": text(query.Partition)}
	switch {
	case high != "" && low > high:
		return nil, nil
	case query.Prefix != "" && query.From == "" && query.To == "":
		condition, values[":low"] = condition+" AND begins_with("+table.AttributeSort+", :low)", text(low)
	case low != "" && high != "":
		condition, values[":low"], values[":high"] = condition+sort+" BETWEEN :low AND :high", text(low), text(high)
	case low != "":
		condition, values[":low"] = condition+sort+" >= :low", text(low)
	case high != "":
		condition, values[":high"] = condition+sort+" <= :high", text(high)
	}
	return &dynamodb.QueryInput{
		TableName: name, KeyConditionExpression: &condition, ExpressionAttributeValues: values,
		ConsistentRead: new(true), ScanIndexForward: new(!query.Descending),
	}, nil
}

// lastWith returns the greatest sort key that starts with a prefix.
func lastWith(prefix string) string {
	room := table.MaxSort - len(prefix)
	return prefix + strings.Repeat("\U0010ffff", room/4) + [...]string{"", "\u007f", "\u07ff", "\uffff"}[room%4]
}
