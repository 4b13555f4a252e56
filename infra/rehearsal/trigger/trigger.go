// Package trigger stands in for what invokes functions unasked: S3 notifications by way of
// queues, and EventBridge's schedules and rules.
package trigger

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/sqs"

	"github.com/muniment-archive/muniment/infra/rehearsal/functionhost"
	"github.com/muniment-archive/muniment/infra/rehearsal/ledger"
	"github.com/muniment-archive/muniment/infra/rehearsal/policy"
	"github.com/muniment-archive/muniment/infra/rehearsal/template"
)

// Options say what the triggers act on.
type Options struct {
	// Client reaches kumo directly.
	Client   *sqs.Client
	Ledger   *ledger.Ledger
	Policies *policy.Account
	Host     *functionhost.Host
	Function func(arn string) (*functionhost.Function, error)
	// Speed is how many times faster than AWS schedules and batching windows run.
	Speed time.Duration
	// NoSchedules leaves scheduled tasks to be invoked by hand.
	NoSchedules bool
}

// Triggers is every trigger of an assembly.
type Triggers struct {
	Options
	life    context.Context
	working sync.WaitGroup
	held    sync.RWMutex

	queues        map[string]*queue   // by ARN
	topics        map[string][]*queue // by ARN
	notifications map[string][]notification
	rules         []rule
}

// New creates the queues, and refuses a trigger that AWS would not set up or deliver.
func New(ctx context.Context, assembly *template.Assembly, options Options) (*Triggers, error) {
	t := &Triggers{Options: options, life: ctx, queues: map[string]*queue{}, topics: map[string][]*queue{}, notifications: map[string][]notification{}}
	return t, errors.Join(
		template.Each(assembly, "AWS::SQS::Queue", t.addQueue),
		template.Each(assembly, "AWS::Lambda::EventSourceMapping", t.addMapping),
		template.Each(assembly, "AWS::SNS::Subscription", t.addSubscription),
		template.Each(assembly, "AWS::S3::Bucket", t.addNotifications),
		template.Each(assembly, "AWS::Events::Rule", t.addRule),
	)
}

// Start delivers events until the context ends.
func (t *Triggers) Start() {
	for _, q := range t.queues {
		if q.function != nil {
			t.working.Go(func() { t.poll(q) })
		}
	}
	for _, r := range t.rules {
		if r.every > 0 && !t.NoSchedules {
			t.working.Go(func() { t.repeat(r) })
		}
	}
}

// Hold lets messages pile up in the queues, as a burst does, until release is called.
func (t *Triggers) Hold() (release func()) {
	t.held.Lock()
	return sync.OnceFunc(t.held.Unlock)
}

func (t *Triggers) awaitRelease() {
	t.held.RLock()
	defer t.held.RUnlock()
}

// Wait returns once the context has ended and all work has stopped.
func (t *Triggers) Wait() { t.working.Wait() }

// pause reports whether the rehearsal is still running after a span of AWS's time.
func (t *Triggers) pause(span time.Duration) bool {
	select {
	case <-t.life.Done():
		return false
	case <-time.After(span / t.Speed):
		return true
	}
}

// deliver invokes a function until it succeeds. If it never does, AWS would raise an alarm.
func (t *Triggers) deliver(f *functionhost.Function, event []byte, attempts int) {
	for attempt := 1; ; attempt++ {
		_, err := t.Host.Invoke(t.life, f, event)
		if err != nil && attempt >= attempts && t.life.Err() == nil {
			_ = t.Ledger.Violate(f.Name, errors.Join(errors.New("it failed each time that an event was delivered"), err))
		}
		if err == nil || attempt >= attempts || !t.pause(time.Minute) {
			return
		}
	}
}

func (t *Triggers) mayCall(service, action, resource, source string) error {
	return t.Policies.Check(policy.Request{
		Principal: service + ".amazonaws.com", Action: action, Resource: resource, Context: map[string]string{"aws:sourcearn": source},
	})
}
