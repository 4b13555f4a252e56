package s3gateway

import (
	"errors"
	"net/http"
	"sync"
	"time"

	"github.com/gofiber/fiber/v3"
	"github.com/versity/versitygw/s3api"
)

const (
	grace = 10 * time.Second
	// linger lets the last replies go out.
	linger = 200 * time.Millisecond
)

// traffic tracks the requests being handled. versitygw's own shutdown cancels those, and
// yet waits for the spare connections that SDKs open and never use.
type traffic struct {
	// Each request holds gate for reading.
	gate sync.RWMutex
}

func (t *traffic) count(c fiber.Ctx) error {
	if !t.gate.TryRLock() {
		c.Response().SetConnectionClose()
		return c.SendStatus(http.StatusServiceUnavailable)
	}
	defer t.gate.RUnlock()
	return c.Next()
}

// stop turns new requests away, waits for the others, and frees the port.
func (t *traffic) stop(server *s3api.S3ApiServer, stopped <-chan error) (err error) {
	idle := make(chan struct{})
	go func() {
		t.gate.Lock()
		close(idle)
	}()
	select {
	case <-idle:
	case <-time.After(grace):
		err = errors.New("the S3 endpoint stopped with requests unfinished; their clients must send them again")
	}
	// A shutdown before the server has begun to accept does nothing, so it is repeated.
	for {
		shut := make(chan error, 1)
		go func() { shut <- server.ShutDown() }()
		select {
		case <-shut: //nolint:errcheck // stopped tells whether it worked
		case <-time.After(linger):
		}
		select {
		case <-stopped: //nolint:errcheck // it was asked to end, and the port is free however it did
			return err
		case <-time.After(10 * time.Millisecond):
		}
	}
}
