package local

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"
	"syscall"

	"github.com/muniment-archive/muniment/shared/auth/clients"
	"github.com/muniment-archive/muniment/shared/auth/issuer"
	"github.com/muniment-archive/muniment/shared/model"
)

// Connection says how the administrator reaches the Preservation and Storage APIs.
func (h *Host) Connection() model.Connection {
	return model.Connection{
		Preservation: h.PreservationURL, Storage: h.StorageURL,
		TokenURL: h.PreservationURL + issuer.TokenPath, ClientID: clients.AdminID, ClientSecret: h.Keys.AdminSecret,
	}
}

// Announce writes connection.json, which stays until withdraw or Close is called. The process
// holds a lock on it, by which Running tells it from one that a killed server left.
func (h *Host) Announce(connection model.Connection) (withdraw func() error, err error) {
	data, err := json.MarshalIndent(connection, "", "  ")
	if err != nil {
		return nil, err
	}
	file, err := h.Layout.writePrivate(h.Layout.Connection(), append(data, '\n'))
	if err != nil {
		return nil, err
	}
	withdraw = sync.OnceValue(func() error { return errors.Join(h.Layout.removeConnection(), file.Close()) })
	h.closers = append(h.closers, withdraw)
	return withdraw, nil
}

func (l Layout) removeConnection() error {
	if err := os.Remove(l.Connection()); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// Running returns the connection of the server that is serving the directory, and whether
// there is one. It sends nothing to the ports, which another program may have by now.
func (l Layout) Running() (connection model.Connection, running bool, err error) {
	file, err := os.Open(l.Connection())
	if errors.Is(err, fs.ErrNotExist) {
		return connection, false, nil
	} else if err != nil {
		return connection, false, err
	}
	defer func() { err = errors.Join(err, file.Close()) }()
	if err := syscall.Flock(int(file.Fd()), syscall.LOCK_SH|syscall.LOCK_NB); !errors.Is(err, syscall.EWOULDBLOCK) {
		return connection, false, err
	}
	if err := json.NewDecoder(file).Decode(&connection); err != nil {
		return connection, false, fmt.Errorf("reading %s: %w", l.Connection(), err)
	}
	return connection, true, nil
}
