package aws

import (
	"context"
	"log/slog"
	"os"
	"time"

	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/host/aws/wiring"
)

// maxAlertDetail keeps a line, however it is escaped, within the size of one log event. CloudWatch
// takes no metric from a line that it had to split.
const maxAlertDetail = 32 << 10

// alert raises the alarm first, so that a webhook that is down cannot hide it.
func (r *Runtime) alert(ctx context.Context, subject, detail string) error {
	logAlert(ctx, r.Log, os.Getenv(wiring.Environment), subject, detail)
	if r.Webhook == "" {
		return nil
	}
	key, err := r.Secret(ctx, host.SecretWebhook)
	if err != nil {
		return err
	}
	return r.PostAlert(ctx, key, subject, detail)
}

// logAlert writes a line in CloudWatch's embedded metric format.
func logAlert(ctx context.Context, log *slog.Logger, environment, subject, detail string) {
	type metric struct{ Name, Unit string }
	type directive struct {
		Namespace  string
		Dimensions [][]string
		Metrics    []metric
	}
	log.ErrorContext(ctx, "ALERT: "+subject,
		slog.String("detail", detail[:min(len(detail), maxAlertDetail)]),
		slog.String(wiring.AlertDimension, environment), slog.Int(wiring.AlertMetric, 1),
		slog.Group("_aws", slog.Int64("Timestamp", time.Now().UnixMilli()), slog.Any("CloudWatchMetrics", []directive{{
			Namespace: wiring.AlertNamespace, Dimensions: [][]string{{wiring.AlertDimension}}, Metrics: []metric{{wiring.AlertMetric, "Count"}},
		}})))
}
