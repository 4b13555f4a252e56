// Package s3gateway shows the buckets of a folder.Store to S3 clients.
//
// versitygw speaks the protocol and checks signatures. Its own POSIX backend is not used: that
// changes the working directory, never syncs and reserves names. Going through the Store, an
// upload is atomic and durable, no symbolic link is followed, and a process may run many gateways.
package s3gateway

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"syscall"

	"github.com/gofiber/fiber/v3"
	"github.com/versity/versitygw/auth"
	"github.com/versity/versitygw/s3api"
	"github.com/versity/versitygw/s3api/middlewares"

	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/blob/folder"
)

const (
	maxConnections = 1024
	// maxDocument bounds the request bodies that are read whole.
	maxDocument = 8 << 20
	// portTries is how often a free port is picked, since another program may take it first.
	portTries = 10
)

// Options say what to serve, and where.
type Options struct {
	// Store must be the one that the rest of the process uses, for conditional writes to be atomic.
	Store *folder.Store
	// Buckets are the only ones of the Store that clients can see.
	Buckets []string
	// Uploads is a folder, outside the buckets, for the parts of unfinished uploads.
	Uploads string
	// Address is a host and a port. Port 0 picks a free one, and "" is a free one on loopback.
	Address string

	Region, AccessKeyID, SecretAccessKey string

	// Changed is told of each file or folder that a client wrote or removed, before the
	// client is. It is called from many goroutines, and must not block.
	Changed func(blob.URI)
	// AskedChecksumsOnly keeps an object's SHA-256 only where Amazon S3 would.
	AskedChecksumsOnly bool
	Log                *slog.Logger
}

// Gateway is a running S3 endpoint.
type Gateway struct {
	// Address is where it listens.
	Address *net.TCPAddr
	close   func() error
}

// Start returns a gateway that is ready.
func Start(options Options) (*Gateway, error) {
	if options.Store == nil || options.Uploads == "" || options.Region == "" || options.AccessKeyID == "" || options.SecretAccessKey == "" {
		return nil, errors.New("the S3 endpoint needs a store, a folder for uploads, a region and a key")
	}
	options.Address, options.Log = cmp.Or(options.Address, "127.0.0.1:0"), cmp.Or(options.Log, slog.Default())
	b := &buckets{Options: options}
	if err := b.prepareUploads(); err != nil {
		return nil, fmt.Errorf("preparing %s for uploads: %w", options.Uploads, err)
	}
	for try := 1; ; try++ {
		g, err := start(b)
		if _, port, _ := net.SplitHostPort(options.Address); port == "0" && try < portTries && errors.Is(err, syscall.EADDRINUSE) {
			continue
		}
		if err != nil {
			return nil, fmt.Errorf("S3 cannot be served at %s: %w", options.Address, err)
		}
		return g, nil
	}
}

func start(b *buckets) (*Gateway, error) {
	// versitygw takes no listener, and does not say which port it was given.
	probe, err := net.Listen("tcp", b.Address)
	if err != nil {
		return nil, err
	}
	address := probe.Addr().(*net.TCPAddr)
	if err := probe.Close(); err != nil {
		return nil, err
	}
	var requests traffic
	ready, stopped := make(chan struct{}), make(chan error, 1)
	server, err := s3api.New(b, middlewares.RootUserConfig{Access: b.AccessKeyID, Secret: b.SecretAccessKey}, b.Region,
		auth.NewIAMServiceSingle(auth.Account{Access: b.AccessKeyID, Secret: b.SecretAccessKey, Role: auth.RoleAdmin}), nil, nil, nil, nil,
		s3api.WithQuiet(), s3api.WithKeepAlive(), s3api.WithDisableACL(), s3api.WithConcurrencyLimiter(maxConnections, maxConnections),
		s3api.WithMiddleware("/", admit), s3api.WithMiddleware("/", requests.count), s3api.WithOnListen(func() { close(ready) }))
	if err != nil {
		return nil, err
	}
	host, _, _ := net.SplitHostPort(b.Address)
	go func() { stopped <- server.ServeMultiPort([]string{net.JoinHostPort(host, fmt.Sprint(address.Port))}) }()
	select {
	case err := <-stopped:
		return nil, cmp.Or(err, net.ErrClosed)
	case <-ready:
	}
	return &Gateway{Address: address, close: sync.OnceValue(func() error { return requests.stop(server, stopped) })}, nil
}

// URL is the gateway's endpoint for clients on this machine.
func (g *Gateway) URL() string {
	address := *g.Address
	if address.IP.IsUnspecified() {
		address.IP = net.IPv4(127, 0, 0, 1)
	}
	return "http://" + address.String()
}

// Close gives uploads ten seconds to finish, and does not wait for downloads. Closing twice is safe.
func (g *Gateway) Close() error { return g.close() }

// admit lets any page call, because only a signature gives access and no browser adds one itself.
func admit(c fiber.Ctx) error {
	c.Set("Access-Control-Allow-Origin", "*")
	c.Set("Access-Control-Expose-Headers", "ETag, Content-Range, Content-Disposition, x-amz-checksum-sha256")
	c.Set("X-Content-Type-Options", "nosniff")
	if c.Method() == http.MethodOptions {
		c.Set("Access-Control-Allow-Methods", "GET, HEAD, PUT, POST, DELETE")
		c.Set("Access-Control-Allow-Headers", c.Get("Access-Control-Request-Headers"))
		c.Set("Access-Control-Max-Age", "3600")
		return c.SendStatus(http.StatusNoContent)
	}
	if c.Method() != http.MethodPut && c.Request().Header.ContentLength() > maxDocument {
		c.Response().SetConnectionClose()
		return c.SendStatus(http.StatusRequestEntityTooLarge)
	}
	return c.Next()
}
