package plan

import (
	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
)

// MetricSeconds is the period of every alarm and graph.
const MetricSeconds = 300

// Metric is a CloudWatch metric.
type Metric struct {
	Namespace, Name, Statistic string
	Dimensions                 []Dimension
}

// Dimension picks one resource's metric.
type Dimension struct{ Name, Value string }

// Alarm rings when a metric reaches its threshold for some periods in a row.
type Alarm struct {
	Name string
	Metric
	Threshold, Periods int
	// Below rings under the threshold instead, and when the metric is missing.
	Below bool
	// Advice tells the operator what happened and where to look.
	Advice string
}

func (c *Config) alerts() Metric {
	return Metric{wiring.AlertNamespace, wiring.AlertMetric, "Sum", []Dimension{{wiring.AlertDimension, c.Env}}}
}

func (c *Config) apiMetric(api API, name, statistic string) Metric {
	return Metric{"AWS/ApiGateway", name, statistic, []Dimension{{"ApiName", c.Name(string(api.Name))}}}
}

func (c *Config) workflowMetric(w Workflow, name string) Metric {
	return Metric{"AWS/States", name, "Sum", []Dimension{{"StateMachineArn", c.StateMachineARN(w.Name)}}}
}

func queueMetric(queue, name string) Metric {
	return Metric{"AWS/SQS", name, "Maximum", []Dimension{{"QueueName", queue}}}
}

func (c *Config) fedoraMetric(namespace, name, statistic string) Metric {
	return Metric{namespace, name, statistic, []Dimension{{"ClusterName", c.Name("cluster")}, {"ServiceName", "fedora"}}}
}

func (c *Config) databaseMetric(name, statistic string) Metric {
	return Metric{"AWS/RDS", name, statistic, []Dimension{{"DBInstanceIdentifier", c.Name("fedora")}}}
}

// Alarms lists what calls for a person.
func (p *Plan) Alarms() []Alarm {
	c := &p.Config
	var all []Alarm
	add := func(name string, metric Metric, threshold, periods int, advice string) {
		all = append(all, Alarm{Name: name, Metric: metric, Threshold: threshold, Periods: periods, Advice: advice})
	}
	add("alerts", c.alerts(), 1, 1, "Muniment found damage, or something else that needs a person. The log groups under "+c.LogGroup("")+" have the alert's subject and detail.")
	add("throttles", Metric{"AWS/Lambda", "Throttles", "Sum", nil}, 1, 3, "Lambda is turning calls away in this account. Raise its quota of concurrent executions.")
	for _, api := range p.APIs {
		add("api-"+string(api.Name), c.apiMetric(api, "5XXError", "Sum"), 5, 2, "The API is answering with server errors. "+c.LogGroup("access/"+string(api.Name))+" names the routes.")
	}
	for _, w := range p.Workflows {
		add("workflow-"+w.Name, c.workflowMetric(w, "ExecutionsFailed"), 1, 1, "A job failed. Its execution is named after it, and its result says why.")
	}
	for _, f := range p.Functions(Task) {
		// Lambda tries a task three times.
		add("task-"+f.Name, Metric{"AWS/Lambda", "Errors", "Sum", []Dimension{{"FunctionName", f.AWSName}}}, 2, 1, "A scheduled task keeps failing. See "+c.LogGroup(f.Group)+".")
	}
	for _, f := range p.Functions(Listener) {
		add("dead-letters-"+f.Name, queueMetric(c.DeadLetters(f.Name), "ApproximateNumberOfMessagesVisible"), 1, 1,
			"S3 events could not be handled. See "+c.LogGroup(f.Group)+", and then redrive the queue.")
		add("backlog-"+f.Name, queueMetric(c.Queue(f.Name), "ApproximateAgeOfOldestMessage"), 1800, 1, "S3 events are half an hour behind. See "+c.LogGroup(f.Group)+".")
	}
	if c.Fedora() {
		all = append(all,
			Alarm{"fedora-down", c.fedoraMetric("ECS/ContainerInsights", "RunningTaskCount", "Maximum"), 1, 3, true, "Fedora is not running, so nothing can be imported. See " + c.LogGroup("ecs/fedora") + "."},
			Alarm{"fedora-database", c.databaseMetric("FreeStorageSpace", "Minimum"), 1 << 30, 3, true, "Fedora's database is down or almost full."},
		)
	}
	return all
}

// Dashboard returns the body of the CloudWatch dashboard.
func (p *Plan) Dashboard() Object {
	c := &p.Config
	var rung []string
	for _, alarm := range p.Alarms() {
		rung = append(rung, ARN("cloudwatch", "alarm:"+c.Name(alarm.Name)))
	}
	const mostShown = 100 // by one widget
	widgets := []Object{{"type": "alarm", "width": 24, "height": 6, "properties": Object{
		"title": "Alarms", "sortBy": "stateUpdatedTimestamp", "alarms": rung[:min(len(rung), mostShown)],
	}}}
	graph := func(title string, metrics ...Metric) {
		if len(metrics) > 0 {
			widgets = append(widgets, graphOf(title, metrics))
		}
	}
	graph("Requests", each(p.APIs, func(api API) Metric { return c.apiMetric(api, "Count", "Sum") })...)
	graph("Server errors", each(p.APIs, func(api API) Metric { return c.apiMetric(api, "5XXError", "Sum") })...)
	graph("Latency, 95th percentile", each(p.APIs, func(api API) Metric { return c.apiMetric(api, "Latency", "p95") })...)
	graph("Jobs done", each(p.Workflows, func(w Workflow) Metric { return c.workflowMetric(w, "ExecutionsSucceeded") })...)
	graph("Jobs failed", each(p.Workflows, func(w Workflow) Metric { return c.workflowMetric(w, "ExecutionsFailed") })...)
	graph("Alerts", c.alerts())
	graph("S3 events waiting", each(p.Functions(Listener), func(f *Function) Metric {
		return queueMetric(c.Queue(f.Name), "ApproximateNumberOfMessagesVisible")
	})...)
	graph("Lambda, in the whole account", Metric{"AWS/Lambda", "ConcurrentExecutions", "Maximum", nil}, Metric{"AWS/Lambda", "Throttles", "Sum", nil})
	if c.Fedora() {
		graph("Fedora", c.fedoraMetric("AWS/ECS", "CPUUtilization", "Maximum"), c.fedoraMetric("AWS/ECS", "MemoryUtilization", "Maximum"),
			c.databaseMetric("CPUUtilization", "Maximum"))
	}
	return Object{"widgets": widgets}
}

func graphOf(title string, metrics []Metric) Object {
	lines := each(metrics, func(m Metric) []any {
		line := []any{m.Namespace, m.Name}
		for _, dimension := range m.Dimensions {
			line = append(line, dimension.Name, dimension.Value)
		}
		return append(line, Object{"stat": m.Statistic})
	})
	return Object{"type": "metric", "width": 8, "height": 6, "properties": Object{
		"title": title, "view": "timeSeries", "region": Region, "period": MetricSeconds, "metrics": lines,
	}}
}

func each[T, U any](items []T, convert func(T) U) []U {
	converted := make([]U, len(items))
	for i, item := range items {
		converted[i] = convert(item)
	}
	return converted
}
