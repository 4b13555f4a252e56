package trigger

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/infra/rehearsal/policy"
	"github.com/muniment-archive/muniment/infra/rehearsal/template"
)

type object = map[string]any

type notification struct {
	Event, Queue, Topic string
	Filter              struct {
		S3Key struct {
			Rules []struct{ Name, Value string }
		}
	}

	queues []*queue
}

type bucket struct {
	NotificationConfiguration struct{ QueueConfigurations, TopicConfigurations []notification }
}

type subscription struct {
	TopicArn, Protocol, Endpoint string
	RawMessageDelivery           bool
}

func (t *Triggers) addSubscription(_ *template.Resource, s subscription) error {
	if s.Protocol != "sqs" {
		return nil
	}
	if t.queues[s.Endpoint] == nil || !s.RawMessageDelivery {
		return fmt.Errorf("%s must be a queue that takes raw messages", s.Endpoint)
	}
	t.topics[s.TopicArn] = append(t.topics[s.TopicArn], t.queues[s.Endpoint])
	return t.mayCall("sns", "sqs:SendMessage", s.Endpoint, s.TopicArn)
}

func (t *Triggers) addNotifications(r *template.Resource, b bucket) (err error) {
	for _, n := range slices.Concat(b.NotificationConfiguration.QueueConfigurations, b.NotificationConfiguration.TopicConfigurations) {
		if q := t.queues[n.Queue]; q != nil {
			n.queues, err = []*queue{q}, t.mayCall("s3", "sqs:SendMessage", n.Queue, r.ARN)
		} else {
			n.queues, err = t.topics[n.Topic], t.mayCall("s3", "sns:Publish", n.Topic, r.ARN)
		}
		// S3 sends this when the notification is set up, and refuses the bucket if it cannot.
		test := object{"Service": "Amazon S3", "Event": "s3:TestEvent", "Time": now(), "Bucket": r.Name}
		if err := errors.Join(err, t.notify(n, test)); err != nil {
			return err
		}
		t.notifications[r.Name] = append(t.notifications[r.Name], n)
	}
	return nil
}

func (t *Triggers) notify(n notification, message object) error {
	body, err := json.Marshal(message)
	for _, q := range n.queues {
		err = errors.Join(err, t.send(q, string(body)))
	}
	return err
}

func (n notification) wants(event, key string) bool {
	for _, rule := range n.Filter.S3Key.Rules {
		pattern := map[string]string{"prefix": rule.Value + "*", "suffix": "*" + rule.Value}[strings.ToLower(rule.Name)]
		if !policy.Match(pattern, key) {
			return false
		}
	}
	return policy.Match(n.Event, "s3:"+event)
}

// Changed sends a bucket's notifications of an event, such as "ObjectCreated:Put".
func (t *Triggers) Changed(bucket, key, event string) {
	key = strings.ReplaceAll(url.QueryEscape(key), "%2F", "/")
	for _, n := range t.notifications[bucket] {
		if !n.wants(event, key) {
			continue
		}
		err := t.notify(n, object{"Records": []object{{
			"eventVersion": "2.1", "eventSource": "aws:s3", "awsRegion": template.Region, "eventTime": now(), "eventName": event,
			"s3": object{"s3SchemaVersion": "1.0", "bucket": object{"name": bucket, "arn": "arn:aws:s3:::" + bucket}, "object": object{"key": key}},
		}}})
		if err != nil && t.life.Err() == nil {
			_ = t.Ledger.Violate("kumo", err)
		}
	}
}

func now() string { return time.Now().UTC().Format("2006-01-02T15:04:05.000Z") }
