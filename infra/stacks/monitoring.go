package stacks

import (
	"github.com/aws/aws-cdk-go/awscdk/v2/awscloudwatch"
	"github.com/aws/aws-cdk-go/awscdk/v2/awssns"

	"github.com/muniment-archive/muniment/infra/plan"
)

func (d *deployment) monitoring() *stack {
	c := &d.Config
	s := d.stack("monitoring", "alarms and the dashboard")
	// The topic is not encrypted: CloudWatch cannot publish with the key that AWS manages, and an alarm holds no data.
	topic := awssns.NewTopic(s.Stack, id("alarms"), &awssns.TopicProps{TopicName: new(c.Name("alarms")), EnforceSSL: new(true)})
	topic.AddToResourcePolicy(s.statement(serviceMay("cloudwatch", "sns:Publish", *topic.TopicArn(), plan.ARN("cloudwatch", "alarm:"+c.Name("*")))))
	for _, address := range c.AlarmEmails {
		awssns.NewCfnSubscription(topic, &address, &awssns.CfnSubscriptionProps{TopicArn: topic.TopicArn(), Protocol: new("email"), Endpoint: &address})
	}
	s.output("alarm-topic", topic.TopicArn())

	for _, alarm := range d.Alarms() {
		props := &awscloudwatch.CfnAlarmProps{
			AlarmName: new(c.Name(alarm.Name)), AlarmDescription: &alarm.Advice, AlarmActions: &[]any{topic.TopicArn()},
			Namespace: &alarm.Namespace, MetricName: &alarm.Metric.Name, Statistic: &alarm.Statistic,
			Period: number(plan.MetricSeconds), EvaluationPeriods: number(alarm.Periods), Threshold: number(alarm.Threshold),
			ComparisonOperator: new("GreaterThanOrEqualToThreshold"), TreatMissingData: new("notBreaching"),
		}
		if alarm.Below {
			props.ComparisonOperator, props.TreatMissingData = new("LessThanThreshold"), new("breaching")
		}
		var dimensions []any
		for _, dimension := range alarm.Dimensions {
			dimensions = append(dimensions, &awscloudwatch.CfnAlarm_DimensionProperty{Name: &dimension.Name, Value: s.text(dimension.Value)})
		}
		if dimensions != nil {
			props.Dimensions = &dimensions
		}
		awscloudwatch.NewCfnAlarm(s.Stack, id(alarm.Name, "alarm"), props)
	}
	// Dashboards are not regional, so the name says which region's this is.
	awscloudwatch.NewCfnDashboard(s.Stack, id("dashboard"), &awscloudwatch.CfnDashboardProps{
		DashboardName: s.text(c.Name(plan.Region)), DashboardBody: s.text(plan.JSON(d.Dashboard())),
	})
	return s
}
