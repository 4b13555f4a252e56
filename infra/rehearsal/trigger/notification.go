package trigger

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/infra/rehearsal/policy"
	"github.com/muniment-archive/muniment/infra/rehearsal/template"
)

type object = map[string]any

type notification struct {
	Event, Queue string
	Filter       struct {
		S3Key struct {
			Rules []struct{ Name, Value string }
		}
	}
}

type bucket struct {
	NotificationConfiguration struct{ QueueConfigurations []notification }
}

func (t *Triggers) addNotifications(r *template.Resource, b bucket) error {
	t.notifications[r.Name] = b.NotificationConfiguration.QueueConfigurations
	for _, n := range t.notifications[r.Name] {
		q := t.queues[n.Queue]
		if q == nil {
			return fmt.Errorf("there is no queue %s", n.Queue)
		}
		// S3 sends this when the notification is set up, and refuses the bucket if it cannot.
		test := fmt.Sprintf(`{"Service":"Amazon S3","Event":"s3:TestEvent","Time":%q,"Bucket":%q}`, now(), r.Name)
		if err := errors.Join(t.mayCall("s3", "sqs:SendMessage", n.Queue, r.ARN), t.send(q, test)); err != nil {
			return err
		}
	}
	return nil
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
		body, err := json.Marshal(object{"Records": []object{{
			"eventVersion": "2.1", "eventSource": "aws:s3", "awsRegion": template.Region, "eventTime": now(), "eventName": event,
			"s3": object{"s3SchemaVersion": "1.0", "bucket": object{"name": bucket, "arn": "arn:aws:s3:::" + bucket}, "object": object{"key": key}},
		}}})
		if err = errors.Join(err, t.send(t.queues[n.Queue], string(body))); err != nil && t.life.Err() == nil {
			_ = t.Ledger.Violate("kumo", err)
		}
	}
}

func now() string { return time.Now().UTC().Format("2006-01-02T15:04:05.000Z") }
