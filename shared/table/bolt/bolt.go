// Package bolt keeps the tables in one bbolt file. It refuses what DynamoDB would refuse.
package bolt

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"time"

	"go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/muniment-archive/muniment/shared/table"
)

// ErrLocked means that another process has the file open.
var ErrLocked = errors.New("another process is using it")

const lockWait = 200 * time.Millisecond

// Store is a table.Store in a file.
type Store struct {
	db *bbolt.DB

	// turn is held by the writer that is committing, for itself and for all that wait.
	turn    chan struct{}
	mutex   sync.Mutex
	waiting []*write

	stop    func()
	sweeper sync.WaitGroup
}

var _ table.Store = (*Store)(nil)

// Open opens the file, or makes it and its folder. It returns ErrLocked at once if the file is in use.
func Open(path string) (*Store, error) {
	if err := makeFolder(filepath.Dir(path)); err != nil {
		return nil, fmt.Errorf("opening %s: %w", path, err)
	}
	db, err := bbolt.Open(path, 0o600, &bbolt.Options{Timeout: lockWait, FreelistType: bbolt.FreelistMapType})
	if errors.Is(err, bolterrors.ErrTimeout) {
		err = ErrLocked
	}
	if err != nil {
		return nil, fmt.Errorf("opening %s: %w", path, err)
	}
	if err := syncFolder(filepath.Dir(path)); err != nil {
		return nil, errors.Join(fmt.Errorf("opening %s: %w", path, err), db.Close())
	}
	stopped := make(chan struct{})
	s := &Store{db: db, turn: make(chan struct{}, 1), stop: sync.OnceFunc(func() { close(stopped) })}
	s.sweeper.Go(func() { s.sweepUntil(stopped) })
	return s, nil
}

// makeFolder is a durable os.MkdirAll.
func makeFolder(path string) error {
	if _, err := os.Stat(path); !os.IsNotExist(err) || filepath.Dir(path) == path {
		return err
	}
	if err := makeFolder(filepath.Dir(path)); err != nil {
		return err
	}
	if err := os.Mkdir(path, 0o777); err != nil && !os.IsExist(err) {
		return err
	}
	return syncFolder(filepath.Dir(path))
}

// syncFolder makes a new file's name durable, which bbolt does not.
func syncFolder(path string) error {
	folder, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}

// Close waits for the write in progress and releases the file.
func (s *Store) Close() error {
	s.stop()
	s.sweeper.Wait()
	return s.db.Close()
}
