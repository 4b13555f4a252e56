package folder

import (
	"errors"
	"fmt"
	"sync"

	"golang.org/x/sys/unix"

	"github.com/muniment-archive/muniment/shared/blob"
)

const (
	// bufferSize fits the processor's cache, so hashing and writing find the bytes there.
	bufferSize = 256 << 10
	// writebackStep is how much is written before the disk is told to start on it.
	writebackStep = 2 << 20
)

var buffers = sync.Pool{New: func() any { return new([bufferSize]byte) }}

// draft is a file on its way to a place.
type draft struct {
	store *Store
	uri   blob.URI
	to    place
	file  fd
	// name is the file's temporary name, or "" if it is being written in its place.
	name string
	// inTemp says whether that name is in the temporary folder or beside the place.
	inTemp bool

	size, started int64
	// keep stops close from removing the file.
	keep bool
}

// draftInPlace starts a new file in its place, in one system call if its folder exists.
func (s *Store) draftInPlace(uri blob.URI, to place) (*draft, error) {
	if to.rel == "" {
		return nil, unix.EISDIR
	}
	file, err := s.create(to)
	return &draft{store: s, uri: uri, to: to, file: file}, err
}

func (s *Store) create(p place) (fd, error) {
	for attempt := 0; ; attempt++ {
		file, err := p.open(unix.O_WRONLY | unix.O_CREAT | unix.O_EXCL)
		if !errors.Is(err, unix.ENOENT) || attempt == maxRaces {
			return file, err
		}
		parent, _ := p.split()
		folder, err := s.makeFolder(parent)
		if err != nil {
			return -1, err
		}
		folder.release()
	}
}

// draftAside starts a file under a temporary name. Where it can use the temporary
// folder it makes no other, so a write that fails leaves nothing.
func (s *Store) draftAside(uri blob.URI, to place) (*draft, error) {
	d := &draft{store: s, uri: uri, to: to, name: tempName()}
	nearest, _ := to.split()
	folder, err := nearest.open(unix.O_DIRECTORY)
	for errors.Is(err, unix.ENOENT) && nearest.rel != "" {
		nearest, _ = nearest.split()
		folder, err = nearest.open(unix.O_DIRECTORY)
	}
	if err == nil {
		d.inTemp = s.temp.serves(folder)
		folder.release()
	}
	if d.inTemp {
		d.file, err = s.temp.fd.open(d.name, unix.O_WRONLY|unix.O_CREAT|unix.O_EXCL)
	} else {
		d.file, err = s.create(d.place())
	}
	return d, err
}

// place is where the file is now, unless it is in the temporary folder.
func (d *draft) place() place {
	if d.name == "" {
		return d.to
	}
	parent, _ := d.to.split()
	return parent.join(d.name)
}

// at calls a function with the folder that the file is in now, and its name there.
func (d *draft) at(call func(folder fd, name string) error) error {
	if d.inTemp {
		return call(d.store.temp.fd, d.name)
	}
	parent, name := d.place().split()
	folder, err := parent.open(unix.O_DIRECTORY)
	if err != nil {
		return err
	}
	defer folder.release()
	return call(folder, name)
}

func (d *draft) write(p []byte) error {
	if err := d.file.writeAt(p, d.size); err != nil {
		return fmt.Errorf("writing %s: %w", d.uri, err)
	}
	if d.size += int64(len(p)); d.size-d.started >= writebackStep {
		d.file.startWriteback(d.started, d.size-d.started)
		d.started = d.size
	}
	return nil
}

// close ends the draft, and adds its own failure to *err. A network filesystem may report a failed write only now.
func (d *draft) close(err *error) {
	if closing := unix.Close(int(d.file)); closing != nil && *err == nil {
		*err = fmt.Errorf("writing %s: %w", d.uri, closing)
	}
	if !d.keep {
		if removing := d.at(func(folder fd, name string) error { return folder.unlink(name, 0) }); removing != nil && !absent(removing) {
			*err = errors.Join(*err, fmt.Errorf("removing the unfinished %s: %w", d.uri, removing))
		}
	}
}

// publish renames the file into its place, if the conditions hold.
func (d *draft) publish(conditions blob.PutOptions, note *Note, durable bool) (status, error) {
	now := stamp()
	// A filesystem that will not set times still gives the file a new inode.
	_ = d.at(func(folder fd, name string) error {
		return unix.UtimesNanoAt(int(folder), name, []unix.Timespec{now, now}, unix.AT_SYMLINK_NOFOLLOW)
	})
	if durable {
		if err := d.file.sync(); err != nil {
			return status{}, err
		}
	}
	defer d.store.lock(d.to)()
	if err := d.to.admits(conditions); err != nil {
		return status{}, err
	}
	parent, _ := d.to.split()
	err := d.store.renameInto(d.to, durable, func(folder fd, name string) error {
		if err := d.at(func(from fd, old string) error { return from.rename(old, folder, name) }); err != nil {
			return err
		}
		d.keep = true
		d.file.attach(note)
		return nil
	})
	if err == nil && durable {
		err = d.store.anchor(parent)
	}
	if err != nil {
		return status{}, err
	}
	return d.file.stat()
}

// renameInto makes the folder of a place and has rename move something there.
func (s *Store) renameInto(to place, durable bool, rename func(folder fd, name string) error) error {
	parent, name := to.split()
	for attempt := 0; ; attempt++ {
		folder, err := s.makeFolder(parent)
		if err != nil {
			return err
		}
		if err = rename(folder, name); err == nil && durable {
			err = folder.sync()
		}
		folder.release()
		if !errors.Is(err, unix.ENOENT) || attempt == maxRaces {
			return err
		}
	}
}

// admits says why a file cannot be written to the place.
func (p place) admits(conditions blob.PutOptions) error {
	st, err := p.lstat()
	exists := err == nil
	if exists {
		err = st.requireFile()
	}
	if err != nil && !errors.Is(err, unix.ENOENT) {
		return err
	}
	if conditions.IfAbsent && exists || conditions.IfMatch != "" && (!exists || st.etag() != conditions.IfMatch) {
		return blob.ErrPrecondition
	}
	return nil
}
