// Package server is Muniment in one process: a local host, its listeners and its S3
// endpoint. It is behind `muniment serve`, and behind a client command's own server.
package server

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/muniment-archive/muniment/shared/auth/issuer"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/host/local"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/replica"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/unit"
)

// grace is how long requests are given to finish when the server closes.
const grace = 10 * time.Second

// Server is a running server.
type Server struct {
	// Connection is what connection.json holds.
	Connection model.Connection
	// Direct is Connection with the addresses that the two APIs listen on, whatever their public URLs.
	Direct model.Connection
	Host   *local.Host

	options   Options
	listeners []net.Listener
	servers   []*http.Server
	// stopped hears from each listener that ends.
	stopped  chan error
	withdraw func() error
	closeS3  func() error
	closing  sync.Once
	closeErr error
}

// Start returns a server that is ready. The context bounds only the start. If another process
// has the directory, the error is local.ErrInUse.
func Start(ctx context.Context, options Options) (*Server, error) {
	settings, err := options.complete()
	if err != nil {
		return nil, err
	}
	// Asking first spares a second server a puzzling complaint about its ports.
	if other, running, err := Running(options.Dir); err != nil {
		return nil, err
	} else if running {
		return nil, fmt.Errorf("%s cannot be served: %w, at %s", options.Dir, local.ErrInUse, other.Preservation)
	}
	s := &Server{options: options, stopped: make(chan error, archivematicaPort+1)}
	if err := s.start(ctx, settings); err != nil {
		return nil, errors.Join(err, s.stop())
	}
	return s, nil
}

func (s *Server) start(ctx context.Context, settings host.Settings) (err error) {
	o := &s.options
	apis, err := s.listenForAPIs(&settings)
	if err != nil {
		return err
	}
	hostOptions := local.Options{Dir: o.Dir, Units: o.Units, Settings: settings, Log: o.Log, Getenv: o.Getenv, NoAuth: o.NoAuth, ShortLived: o.ShortLived}
	if err := o.addBackends(ctx, &hostOptions); err != nil {
		return err
	}
	if s.Host, err = local.Open(ctx, hostOptions); err != nil {
		return err
	}
	if err := o.checkEngine(s.Host); err != nil {
		return err
	}
	for _, check := range o.Checks {
		if err := check(ctx, s.Host.Host); err != nil {
			return err
		}
	}
	s.Connection = s.Host.Connection()
	if apis[route.Archivematica] != nil && o.Archivematica != nil {
		reach := &model.ArchivematicaConnection{URL: settings.ArchivematicaURL, APIKey: s.Host.Keys.ArchivematicaKey}
		if reach.User, err = o.Archivematica(ctx, s.Host.Host, reach.APIKey); err != nil {
			return fmt.Errorf("setting up the Archivematica API's user: %w", err)
		}
		s.Connection.Archivematica = reach
	}
	if !o.ShortLived {
		if err := s.startS3(); err != nil {
			return err
		}
	}
	s.Direct = s.Connection
	s.Direct.Preservation = s.directURL(apis[route.Preservation].Addr().(*net.TCPAddr))
	s.Direct.Storage, s.Direct.TokenURL = s.directURL(apis[route.Storage].Addr().(*net.TCPAddr)), s.Direct.Preservation+issuer.TokenPath
	if err := s.Host.Start(ctx); err != nil {
		return err
	}
	for api, listener := range apis {
		handler := s.Host.Handler(api)
		if o.NoAuth {
			handler = ownPagesOnly(handler, settings.PreservationURL, settings.StorageURL, settings.ArchivematicaURL)
		}
		s.serve(listener, handler)
	}
	if !o.ShortLived {
		s.withdraw, err = s.Host.Announce(s.Connection)
	}
	return err
}

func (s *Server) listenForAPIs(settings *host.Settings) (apis map[route.API]net.Listener, err error) {
	apis = map[route.API]net.Listener{}
	if apis[route.Preservation], err = s.listen(preservationPort, "Preservation API", &settings.PreservationURL); err != nil {
		return nil, err
	}
	if apis[route.Storage], err = s.listen(storagePort, "Storage API", &settings.StorageURL); err != nil {
		return nil, err
	}
	hasArchivematica := slices.ContainsFunc(s.options.Units, func(u unit.Unit) bool {
		return slices.ContainsFunc(u.Routes, func(r route.Route) bool { return r.API == route.Archivematica })
	})
	if hasArchivematica && !s.options.ShortLived {
		apis[route.Archivematica], err = s.listen(archivematicaPort, "Archivematica API", &settings.ArchivematicaURL)
	}
	return apis, err
}

// Wait serves until the context ends or a listener fails, and then closes the server.
func (s *Server) Wait(ctx context.Context) (err error) {
	select {
	case <-ctx.Done():
	case err = <-s.stopped:
		if errors.Is(err, http.ErrServerClosed) {
			err = nil
		}
	}
	return errors.Join(err, s.Close(ctx))
}

// Close lets requests finish, stops the workflows where they can resume, and releases the
// directory. A short-lived server first settles, unless the context ends. Closing twice is safe.
func (s *Server) Close(ctx context.Context) error {
	s.closing.Do(func() {
		if s.options.ShortLived && ctx.Err() == nil {
			s.closeErr = errors.Join(replica.CatchUp(ctx, s.Host.Host), s.Host.Settle(ctx))
		}
		s.closeErr = errors.Join(s.closeErr, s.stop())
	})
	return s.closeErr
}

func (s *Server) stop() error {
	var errs []error
	if s.withdraw != nil {
		errs = append(errs, s.withdraw())
	}
	ctx, cancel := context.WithTimeout(context.Background(), grace)
	defer cancel()
	for _, server := range s.servers {
		// A client command has had all its replies, and Shutdown would wait for its spare connections.
		if s.options.ShortLived || server.Shutdown(ctx) != nil {
			errs = append(errs, server.Close())
		}
	}
	if s.closeS3 != nil {
		errs = append(errs, s.closeS3())
	}
	for _, listener := range s.listeners {
		_ = listener.Close() // those that were served are closed already
	}
	if s.Host != nil {
		errs = append(errs, s.Host.Close())
	}
	return errors.Join(errs...)
}
