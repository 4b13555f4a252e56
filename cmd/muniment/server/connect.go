package server

import (
	"context"
	"errors"
	"time"

	"github.com/muniment-archive/muniment/shared/host/local"
	"github.com/muniment-archive/muniment/shared/model"
)

// Running returns the connection of the server that is serving a data directory, and whether
// there is one. A connection.json that a killed server left does not count.
func Running(dir string) (model.Connection, bool, error) {
	layout, err := local.NewLayout(dir)
	if err != nil {
		return model.Connection{}, false, err
	}
	return layout.Running()
}

// Connect returns the connection of the server that is serving options.Dir. If there is none it
// starts a short-lived one, and returns that too, for the caller to close. While another
// command has the directory, or a server is still starting, it calls waiting once and waits.
func Connect(ctx context.Context, options Options, waiting func()) (connection model.Connection, own *Server, err error) {
	options.ShortLived = true
	for tries := 0; ; tries++ {
		connection, running, err := Running(options.Dir)
		if err != nil || running {
			return connection, nil, err
		}
		own, err := Start(ctx, options)
		if err == nil {
			return own.Connection, own, nil
		}
		if !errors.Is(err, local.ErrInUse) {
			return connection, nil, err
		}
		if tries == 1 && waiting != nil {
			waiting()
		}
		select {
		case <-ctx.Done():
			return connection, nil, errors.Join(err, ctx.Err())
		case <-time.After(100 * time.Millisecond):
		}
	}
}
