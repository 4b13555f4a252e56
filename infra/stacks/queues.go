package stacks

import (
	"github.com/aws/aws-cdk-go/awscdk/v2/awss3"
	"github.com/aws/aws-cdk-go/awscdk/v2/awssns"
	"github.com/aws/aws-cdk-go/awscdk/v2/awssqs"

	"github.com/muniment-archive/muniment/infra/plan"
)

// deliveries is how often a message is tried before it goes to the dead-letter queue.
const deliveries = 8

// notify sends a bucket's changes to each listener's queue. S3 tries a destination when it is
// set, so the destination's policy must come first, and names the bucket rather than refer to it.
func (s *stack) notify(bucket awss3.Bucket, listeners []*plan.Function) {
	if len(listeners) == 0 {
		return
	}
	resource, source := bucket.Node().DefaultChild().(awss3.CfnBucket), plan.BucketARN(s.config.Bucket(plan.BucketWorking))
	var toQueue, toTopic []any
	events := []string{"s3:ObjectCreated:*", "s3:ObjectRemoved:*"}
	if len(listeners) == 1 {
		queue := s.queue(listeners[0].Name, "s3", source)
		resource.Node().AddDependency(queue)
		for _, event := range events {
			toQueue = append(toQueue, &awss3.CfnBucket_QueueConfigurationProperty{Event: &event, Queue: queue.QueueArn()})
		}
		resource.SetNotificationConfiguration(&awss3.CfnBucket_NotificationConfigurationProperty{QueueConfigurations: &toQueue})
		return
	}
	// S3 sends an event to one destination only.
	topic := awssns.NewTopic(s.Stack, id("changes"), &awssns.TopicProps{EnforceSSL: new(true)})
	topic.AddToResourcePolicy(s.statement(serviceMay("s3", "sns:Publish", *topic.TopicArn(), source)))
	for _, listener := range listeners {
		queue := s.queue(listener.Name, "sns", *topic.TopicArn())
		awssns.NewCfnSubscription(s.Stack, id(listener.Name, "subscription"), &awssns.CfnSubscriptionProps{
			TopicArn: topic.TopicArn(), Protocol: new("sqs"), Endpoint: queue.QueueArn(), RawMessageDelivery: true,
		}).Node().AddDependency(queue)
	}
	resource.Node().AddDependency(topic)
	for _, event := range events {
		toTopic = append(toTopic, &awss3.CfnBucket_TopicConfigurationProperty{Event: &event, Topic: topic.TopicArn()})
	}
	resource.SetNotificationConfiguration(&awss3.CfnBucket_NotificationConfigurationProperty{TopicConfigurations: &toTopic})
}

func (s *stack) queue(listener, sender, source string) awssqs.Queue {
	dead := awssqs.NewQueue(s.Stack, id(listener, "dead-letters"), &awssqs.QueueProps{
		QueueName: new(s.config.DeadLetters(listener)), RetentionPeriod: days(14),
		Encryption: awssqs.QueueEncryption_SQS_MANAGED, EnforceSSL: new(true),
	})
	queue := awssqs.NewQueue(s.Stack, id(listener, "queue"), &awssqs.QueueProps{
		QueueName: new(s.config.Queue(listener)), RetentionPeriod: days(4),
		Encryption: awssqs.QueueEncryption_SQS_MANAGED, EnforceSSL: new(true),
		// Lambda asks for six times the function's timeout.
		VisibilityTimeout: seconds(6*plan.ListenerSeconds + batchSeconds),
		DeadLetterQueue:   &awssqs.DeadLetterQueue{Queue: dead, MaxReceiveCount: number(deliveries)},
	})
	queue.AddToResourcePolicy(s.statement(serviceMay(sender, "sqs:SendMessage", *queue.QueueArn(), source)))
	return queue
}

// serviceMay lets an AWS service act on a resource, for one source in this account.
func serviceMay(service, action, resource, source string) plan.Object {
	return plan.Object{
		"Effect": "Allow", "Principal": plan.Object{"Service": service + ".amazonaws.com"}, "Action": action, "Resource": resource,
		"Condition": plan.Object{"ArnLike": plan.Object{"aws:SourceArn": source}, "StringEquals": plan.Object{"aws:SourceAccount": plan.Account}},
	}
}
