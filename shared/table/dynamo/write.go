package dynamo

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	mathrand "math/rand/v2"
	"slices"
	"strconv"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb"
	"github.com/aws/aws-sdk-go-v2/service/dynamodb/types"

	"github.com/muniment-archive/muniment/internal/lostreply"
	"github.com/muniment-archive/muniment/shared/table"
)

// errBusy means that DynamoDB turned a write away without judging its conditions.
var errBusy = errors.New("DynamoDB is busy with other writes to the same records")

const (
	maxAttempts = 12
	firstPause  = 10 * time.Millisecond
	maxPause    = time.Second
)

// Write implements table.Store. One op needs no transaction, which would cost twice as much.
func (s *Store) Write(ctx context.Context, ops ...table.Op) error {
	if err := table.ValidateWrite(ops); err != nil {
		return err
	}
	ops = slices.DeleteFunc(slices.Clone(ops), func(op table.Op) bool { return op.Action == table.ActionCheck && op.If == table.Always })
	items := make([]types.TransactWriteItem, len(ops))
	for i, op := range ops {
		name, err := s.name(op.Table)
		if err != nil {
			return err
		}
		items[i] = encode(name, op)
	}
	var watch lostreply.Watch
	for attempt := 1; len(ops) > 0; attempt++ {
		var err error
		if len(ops) == 1 {
			err = s.single(ctx, ops[0], items[0], &watch)
		} else {
			err = s.transact(ctx, ops, items)
		}
		if !errors.Is(err, errBusy) || attempt == maxAttempts {
			return err
		}
		select {
		case <-ctx.Done():
			return errors.Join(err, ctx.Err())
		case <-time.After(mathrand.N(min(firstPause<<attempt, maxPause))):
		}
	}
	return nil
}

func encode(name *string, op table.Op) types.TransactWriteItem {
	var condition *string
	var values attributes
	if op.If == table.Absent {
		condition = new("attribute_not_exists(" + table.AttributePartition + ")")
	} else if op.If != table.Always {
		condition, values = new(attributeRevision+" = :revision"), attributes{":revision": text(string(op.If))}
	}
	item := keyOf(op.Key)
	switch op.Action {
	case table.ActionDelete:
		return types.TransactWriteItem{Delete: &types.Delete{TableName: name, Key: item, ConditionExpression: condition, ExpressionAttributeValues: values}}
	case table.ActionCheck:
		return types.TransactWriteItem{ConditionCheck: &types.ConditionCheck{TableName: name, Key: item, ConditionExpression: condition, ExpressionAttributeValues: values}}
	}
	item[attributeRevision] = text(string(op.Revision))
	if len(op.Value) > 0 {
		item[attributeValue] = &types.AttributeValueMemberB{Value: op.Value}
	}
	if !op.Expires.IsZero() {
		// Rounding up keeps the item until its time.
		item[table.AttributeExpires] = &types.AttributeValueMemberN{Value: strconv.FormatInt(op.Expires.Add(time.Second-1).Unix(), 10)}
	}
	return types.TransactWriteItem{Put: &types.Put{TableName: name, Item: item, ConditionExpression: condition, ExpressionAttributeValues: values}}
}

func (s *Store) single(ctx context.Context, op table.Op, item types.TransactWriteItem, watch *lostreply.Watch) (err error) {
	watched := func(o *dynamodb.Options) { watch.Client, o.HTTPClient = o.HTTPClient, watch }
	switch put, remove := item.Put, item.Delete; {
	case put != nil:
		_, err = s.client.PutItem(ctx, &dynamodb.PutItemInput{
			TableName: put.TableName, Item: put.Item, ConditionExpression: put.ConditionExpression, ExpressionAttributeValues: put.ExpressionAttributeValues,
		}, watched)
	case remove != nil:
		_, err = s.client.DeleteItem(ctx, &dynamodb.DeleteItemInput{
			TableName: remove.TableName, Key: remove.Key, ConditionExpression: remove.ConditionExpression, ExpressionAttributeValues: remove.ExpressionAttributeValues,
		}, watched)
	default:
		found, err := s.Get(ctx, op.Key)
		if err != nil && !errors.Is(err, table.ErrNotFound) {
			return err
		}
		if found.Revision != op.If {
			return conflict(op.Key)
		}
	}
	_, refused := errors.AsType[*types.ConditionalCheckFailedException](err)
	_, busy := errors.AsType[*types.TransactionConflictException](err)
	switch {
	case err == nil:
		return nil
	case busy:
		err = errBusy
	case watch.Lost:
		// Only a put leaves proof that it was this one, and only until the next.
		if found, reading := s.Get(ctx, op.Key); reading == nil && op.Action == table.ActionPut && found.Revision == op.Revision {
			return nil
		}
		return fmt.Errorf("a reply from DynamoDB was lost, so %s may have been written; read it and try again: %w", describe(op.Key), err)
	case refused:
		return conflict(op.Key)
	}
	return fmt.Errorf("writing %s: %w", describe(op.Key), err)
}

func conflict(key table.Key) error { return fmt.Errorf("%s: %w", describe(key), table.ErrConflict) }

// transact gives DynamoDB a token, so that the SDK's repeat of a transaction that succeeded succeeds too.
func (s *Store) transact(ctx context.Context, ops []table.Op, items []types.TransactWriteItem) error {
	_, err := s.client.TransactWriteItems(ctx, &dynamodb.TransactWriteItemsInput{TransactItems: items, ClientRequestToken: new(rand.Text())})
	if cancelled, ok := errors.AsType[*types.TransactionCanceledException](err); ok {
		for i, reason := range cancelled.CancellationReasons {
			switch aws.ToString(reason.Code) {
			case "ConditionalCheckFailed":
				return conflict(ops[min(i, len(ops)-1)].Key)
			case "TransactionConflict", "ThrottlingError", "ProvisionedThroughputExceeded":
				err = errBusy
			}
		}
	}
	if err != nil {
		return fmt.Errorf("writing %s and %d more: %w", describe(ops[0].Key), len(ops)-1, err)
	}
	return nil
}
