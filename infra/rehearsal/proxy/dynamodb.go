package proxy

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/muniment-archive/muniment/infra/rehearsal/ledger"
)

// tableRequest is a request on one table, or one part of a transaction.
type tableRequest struct {
	TableName, IndexName string
	Item, Key            item
}

type item map[string]attribute

type attribute struct {
	S, N *string
	B    []byte
	M    item
	L    []attribute
}

func (i item) size() (size int) {
	for name, value := range i {
		size += len(name) + value.size()
	}
	return size
}

func (a attribute) size() int {
	switch {
	case a.S != nil:
		return len(*a.S)
	case a.N != nil:
		return len(*a.N)/2 + 2
	case a.B != nil:
		return len(a.B)
	}
	size := 3 + a.M.size() + len(a.M) + len(a.L)
	for _, element := range a.L {
		size += element.size()
	}
	return size
}

// A transaction needs no right of its own, but the right to each of its parts.
var partActions = map[string]string{"Put": "PutItem", "Delete": "DeleteItem", "Update": "UpdateItem", "ConditionCheck": "ConditionCheckItem", "Get": "GetItem"}

func (c *call) dynamoDB(operation string, body []byte) {
	var in struct {
		tableRequest
		TransactItems []map[string]tableRequest
	}
	if err := json.Unmarshal(body, &in); err != nil {
		c.refuse("ValidationException", err)
		return
	}
	var denied, invalid error
	total := 0
	check := func(action string, request tableRequest) {
		resource := arn("dynamodb", request.TableName)
		if request.IndexName != "" {
			resource += "/index/" + request.IndexName
		}
		if denied == nil {
			denied = c.authorize("dynamodb:"+action, resource, nil)
		}
		total += request.Item.size() + request.Key.size()
		invalid = errors.Join(invalid, ledger.Within("an item's size in "+request.TableName, request.Item.size(), ledger.MaxItem))
	}
	for _, part := range in.TransactItems {
		for kind, request := range part {
			check(partActions[kind], request)
		}
	}
	if in.TableName != "" {
		check(operation, in.tableRequest)
	} else if in.TransactItems == nil {
		invalid = fmt.Errorf("the rehearsal cannot check dynamodb %s with no table", operation)
	}
	invalid = errors.Join(invalid,
		ledger.Within("the number of items in a transaction", len(in.TransactItems), ledger.MaxTransactItems),
		ledger.Within("a transaction's size", total, ledger.MaxTransaction))
	switch {
	case denied != nil:
		c.refuse(accessDenied, denied)
	case invalid != nil:
		c.refuse("ValidationException", invalid)
	default:
		c.forward(c.Kumo, nil)
	}
}
