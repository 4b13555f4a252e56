package trigger

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/aws/aws-lambda-go/events"
	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/sqs"
	"github.com/aws/aws-sdk-go-v2/service/sqs/types"

	"github.com/muniment-archive/muniment/infra/rehearsal/functionhost"
	"github.com/muniment-archive/muniment/infra/rehearsal/ledger"
	"github.com/muniment-archive/muniment/infra/rehearsal/policy"
	"github.com/muniment-archive/muniment/infra/rehearsal/template"
)

const (
	// maxReceive is the most messages in one call to SQS.
	maxReceive = 10
	// hidden is how long a received message stays unseen, in seconds: longer than any rehearsal.
	hidden = 3600
)

type queueProperties struct {
	VisibilityTimeout int
	RedrivePolicy     struct{ MaxReceiveCount int }
}

type mapping struct {
	EventSourceArn, FunctionName              string
	BatchSize, MaximumBatchingWindowInSeconds int
}

type queue struct {
	queueProperties
	mapping
	url      string
	function *functionhost.Function
}

func (t *Triggers) addQueue(r *template.Resource, p queueProperties) error {
	created, err := t.Client.CreateQueue(t.life, &sqs.CreateQueueInput{QueueName: &r.Name})
	if err == nil {
		t.queues[r.ARN] = &queue{queueProperties: p, url: *created.QueueUrl}
	}
	return err
}

func (t *Triggers) addMapping(_ *template.Resource, m mapping) error {
	q := t.queues[m.EventSourceArn]
	f, err := t.Function(m.FunctionName)
	switch {
	case err != nil:
		return err
	case q == nil:
		return fmt.Errorf("there is no queue %s", m.EventSourceArn)
	case time.Duration(cmp.Or(q.VisibilityTimeout, 30))*time.Second < f.Timeout:
		return errors.New("the queue's visibility timeout is shorter than the function's timeout")
	case m.BatchSize > maxReceive && m.MaximumBatchingWindowInSeconds == 0:
		return errors.New("a batch of more than 10 needs a batching window")
	}
	for _, action := range []string{"sqs:ReceiveMessage", "sqs:DeleteMessage", "sqs:GetQueueAttributes"} {
		err = errors.Join(err, t.Policies.Check(policy.Request{Principal: f.Role, Action: action, Resource: m.EventSourceArn}))
	}
	q.mapping, q.function = m, f
	return err
}

func (t *Triggers) send(q *queue, body string) error {
	if q.function != nil {
		t.Ledger.Busy(1)
	}
	_, err := t.Client.SendMessage(t.life, &sqs.SendMessageInput{QueueUrl: &q.url, MessageBody: &body})
	return err
}

func (t *Triggers) poll(q *queue) {
	for {
		batch, err := t.gather(q)
		if err == nil && len(batch) > 0 {
			err = t.handle(q, batch)
		}
		if err != nil {
			if t.life.Err() == nil {
				_ = t.Ledger.Violate("kumo", err)
			}
			return
		}
	}
}

// gather waits for a message, then for the batching window, and takes what there is.
func (t *Triggers) gather(q *queue) (batch []types.Message, err error) {
	// Lambda cuts a batch short at 6 MB. An event about the longest key is under 4 KB.
	limit := min(cmp.Or(q.BatchSize, maxReceive), ledger.MaxLambdaPayload/(5<<10))
	for wait := int32(20); len(batch) < limit; wait = 0 {
		received, err := t.Client.ReceiveMessage(t.life, &sqs.ReceiveMessageInput{
			QueueUrl: &q.url, MaxNumberOfMessages: int32(min(maxReceive, limit-len(batch))), WaitTimeSeconds: wait, VisibilityTimeout: hidden,
		})
		if err != nil || len(received.Messages) == 0 {
			return batch, err
		}
		if batch = append(batch, received.Messages...); wait > 0 {
			t.pause(time.Duration(q.MaximumBatchingWindowInSeconds) * time.Second)
			t.awaitRelease()
		}
	}
	return batch, nil
}

// handle delivers a batch as badly as AWS may: backwards, and with one message twice.
func (t *Triggers) handle(q *queue, batch []types.Message) error {
	defer t.Ledger.Busy(-len(batch))
	var event events.SQSEvent
	for _, m := range slices.Backward(batch) {
		event.Records = append(event.Records, events.SQSMessage{
			MessageId: *m.MessageId, ReceiptHandle: *m.ReceiptHandle, Body: *m.Body,
			EventSource: "aws:sqs", EventSourceARN: q.EventSourceArn, AWSRegion: template.Region,
		})
	}
	event.Records = append(event.Records, event.Records[0])
	payload, err := json.Marshal(event)
	if err != nil {
		return err
	}
	t.deliver(q.function, payload, max(1, q.RedrivePolicy.MaxReceiveCount))
	for some := range slices.Chunk(batch, maxReceive) {
		done := &sqs.DeleteMessageBatchInput{QueueUrl: &q.url}
		for i, m := range some {
			done.Entries = append(done.Entries, types.DeleteMessageBatchRequestEntry{Id: aws.String(strconv.Itoa(i)), ReceiptHandle: m.ReceiptHandle})
		}
		if _, err := t.Client.DeleteMessageBatch(t.life, done); err != nil {
			return err
		}
	}
	return nil
}
