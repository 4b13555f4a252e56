package trigger

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/infra/rehearsal/functionhost"
	"github.com/muniment-archive/muniment/infra/rehearsal/template"
)

// asyncAttempts is how often Lambda tries an event from EventBridge.
const asyncAttempts = 3

type ruleProperties struct {
	ScheduleExpression, State string
	EventPattern              object
	Targets                   []struct{ Arn string }
}

type rule struct {
	every   time.Duration
	pattern object
	targets []*functionhost.Function
}

func (t *Triggers) addRule(resource *template.Resource, p ruleProperties) (err error) {
	r := rule{pattern: p.EventPattern}
	if p.ScheduleExpression != "" {
		r.every, err = parseRate(p.ScheduleExpression)
	}
	for _, target := range p.Targets {
		if !strings.HasPrefix(target.Arn, "arn:aws:lambda:") {
			continue
		}
		f, missing := t.Function(target.Arn)
		r.targets = append(r.targets, f)
		err = errors.Join(err, missing, t.mayCall("events", "lambda:InvokeFunction", target.Arn, resource.ARN))
	}
	if p.State != "DISABLED" {
		t.rules = append(t.rules, r)
	}
	return err
}

var rate = regexp.MustCompile(`^rate\((\d+) (minute|hour|day)(s?)\)$`)

func parseRate(expression string) (time.Duration, error) {
	match := rate.FindStringSubmatch(expression)
	if match == nil || (match[1] == "1") != (match[3] == "") {
		return 0, fmt.Errorf("%q is not a rate as EventBridge writes one", expression)
	}
	count, err := strconv.Atoi(match[1])
	return time.Duration(count) * map[string]time.Duration{"minute": time.Minute, "hour": time.Hour, "day": 24 * time.Hour}[match[2]], err
}

// repeat fires at once, as a rate does when it is made, and then at each interval.
func (t *Triggers) repeat(r rule) {
	for {
		t.Ledger.Busy(1)
		t.fire(r, envelope("aws.events", "Scheduled Event", object{}))
		if !t.pause(r.every) {
			return
		}
	}
}

// Ended fires the rules that wait for the end of an execution.
func (t *Triggers) Ended(machineARN, executionARN, name, status string) {
	event := envelope("aws.states", "Step Functions Execution Status Change",
		object{"stateMachineArn": machineARN, "executionArn": executionARN, "name": name, "status": status})
	for _, r := range t.rules {
		if r.pattern != nil && matches(r.pattern, event) {
			t.Ledger.Busy(1)
			t.working.Go(func() { t.fire(r, event) })
		}
	}
}

// fire ends the work that its caller has announced.
func (t *Triggers) fire(r rule, event object) {
	defer t.Ledger.Busy(-1)
	payload, _ := json.Marshal(event) // maps of strings always marshal
	for _, f := range r.targets {
		t.deliver(f, payload, asyncAttempts)
	}
}

func envelope(source, kind string, detail object) object {
	return object{
		"version": "0", "id": rand.Text(), "source": source, "detail-type": kind, "detail": detail,
		"account": template.Account, "region": template.Region, "time": now(),
	}
}

// matches evaluates a pattern of exact values and prefixes.
func matches(pattern, value any) bool {
	switch pattern := pattern.(type) {
	case object:
		fields, _ := value.(object)
		for name, wanted := range pattern {
			if !matches(wanted, fields[name]) {
				return false
			}
		}
		return true
	case []any:
		text, isText := value.(string)
		return isText && slices.ContainsFunc(pattern, func(choice any) bool {
			test, _ := choice.(object)
			prefix, isPrefix := test["prefix"].(string)
			return choice == any(text) || isPrefix && strings.HasPrefix(text, prefix)
		})
	}
	return false
}
