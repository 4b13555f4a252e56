package aws

import (
	"context"
	"encoding/json"
	"log/slog"

	"github.com/aws/aws-lambda-go/events"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/unit"
)

func listenerFunction(listener unit.Listener) function {
	return function{needs: listener.Needs, handler: func(h *host.Host) any {
		return func(ctx context.Context, batch events.SQSEvent) error {
			changes := changesIn(ctx, h.Log, batch)
			if len(changes) == 0 {
				return nil
			}
			ctx, cancel := beforeKill(ctx)
			defer cancel()
			return listener.Run(need.With(ctx, listener.Name, listener.Needs), h, changes)
		}
	}}
}

// changesIn reads a batch of S3 notifications. The test event that S3 sends when a
// notification is set up has no records, and so yields nothing.
func changesIn(ctx context.Context, log *slog.Logger, batch events.SQSEvent) []unit.Change {
	var changes []unit.Change
	for _, message := range batch.Records {
		var event events.S3Event
		if err := json.Unmarshal([]byte(message.Body), &event); err != nil {
			// Failing would send the sound messages in the batch to the dead-letter queue with it.
			log.ErrorContext(ctx, "a message is not an S3 notification", slog.String("message", message.MessageId), slog.String("error", err.Error()))
			continue
		}
		for _, record := range event.Records {
			changes = append(changes, unit.Change{Object: blob.S3(record.S3.Bucket.Name, record.S3.Object.URLDecodedKey), Time: record.EventTime})
		}
	}
	return changes
}
