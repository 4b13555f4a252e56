package aws

import (
	"context"
	"time"

	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/unit"
)

// taskFunction ignores its event: a schedule and the end of an execution mean the same to it.
func taskFunction(task unit.Task) function {
	return function{needs: task.Needs, handler: func(h *host.Host) any {
		return func(ctx context.Context) error {
			ctx, cancel := beforeKill(ctx)
			defer cancel()
			return task.Run(need.With(ctx, task.Name, task.Needs), h)
		}
	}}
}

// lastWords is the time kept back for reporting an error before Lambda kills the function.
const lastWords = time.Second

func beforeKill(ctx context.Context) (context.Context, context.CancelFunc) {
	if deadline, ok := ctx.Deadline(); ok {
		return context.WithDeadline(ctx, deadline.Add(-lastWords))
	}
	return context.WithCancel(ctx)
}
