// Package archive reads and writes zip, 7z and tar archives as streams. It touches no
// storage. Reading refuses an archive that expands too far, and any member that is not
// an ordinary file or folder below the archive's root.
package archive

import (
	"bytes"
	"cmp"
	"io"
	"math"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/fault"
)

// Format is a kind of archive, written as its usual extension.
type Format string

// The formats. None is any other file.
const (
	None     Format = ""
	Zip      Format = ".zip"
	SevenZip Format = ".7z"
	Tar      Format = ".tar"
	TarGzip  Format = ".tar.gz"
	TarBzip2 Format = ".tar.bz2"
)

// Checksummed reports whether the format has a checksum for each member.
func (f Format) Checksummed() bool { return f == Zip || f == SevenZip }

const tarMagicAt = 257

// Detect tells the format from the first bytes, whatever the file is called.
func Detect(r io.ReaderAt) (Format, error) {
	head := make([]byte, tarMagicAt+len("ustar"))
	n, err := r.ReadAt(head, 0)
	if err != nil && err != io.EOF {
		return None, err
	}
	switch head = head[:n]; {
	case n > tarMagicAt && string(head[tarMagicAt:]) == "ustar":
		return Tar, nil
	case bytes.HasPrefix(head, []byte("PK\x03\x04")), bytes.HasPrefix(head, []byte("PK\x05\x06")):
		return Zip, nil
	case bytes.HasPrefix(head, sevenZipMagic):
		return SevenZip, nil
	case bytes.HasPrefix(head, []byte("\x1f\x8b")):
		return TarGzip, nil
	case bytes.HasPrefix(head, []byte("BZh")):
		return TarBzip2, nil
	}
	return None, nil
}

// Stem returns a name without its archive extension. Any other dot is part of the name.
func Stem(name string) string {
	for _, extension := range []Format{TarGzip, TarBzip2, Tar, SevenZip, Zip, ".tgz", ".tbz2"} {
		if cut := len(name) - len(extension); cut > 0 && strings.EqualFold(name[cut:], string(extension)) {
			return name[:cut]
		}
	}
	return name
}

// Member is a file or folder in an archive.
type Member struct {
	// Path has no slash at either end, and no empty name, "." or "..".
	Path     string
	Folder   bool
	Size     int64
	Modified time.Time
}

// The limits on what an archive may expand to.
const (
	MaxMembers = 1_000_000
	// DefaultExpansion is the usual limit, as a multiple of the archive's size.
	DefaultExpansion = 200
	// FreeExpansion is the size that any archive may expand to.
	FreeExpansion = 1 << 30
)

// Limits bound one archive.
type Limits struct {
	Bytes   int64
	Members int
}

// LimitsFor returns the limits for an archive of some size. An expansion of 0 is the default.
func LimitsFor(size, expansion int64) Limits {
	expansion = cmp.Or(max(expansion, 0), DefaultExpansion)
	return Limits{Bytes: max(FreeExpansion, min(size, math.MaxInt64/2/expansion)*expansion), Members: MaxMembers}
}

// admit counts a member against the limits, and cleans its path. The root itself has the path "".
func (l Limits) admit(used *Limits, m *Member, regular bool) error {
	if used.Members++; used.Members > l.Members {
		return l.tooMany()
	}
	if m.Size < 0 || m.Size > l.Bytes-used.Bytes {
		return l.tooLarge()
	}
	used.Bytes += m.Size
	var kept []string
	escapes := strings.HasPrefix(m.Path, "/") || strings.ContainsRune(m.Path, 0)
	for name := range strings.SplitSeq(m.Path, "/") {
		if escapes = escapes || name == ".."; name != "" && name != "." {
			kept = append(kept, name)
		}
	}
	switch {
	case escapes || len(kept) == 0 && !m.Folder:
		return fault.New(fault.Invalid, "the archive's member %.1000q does not lie below its root; make the archive again without it", m.Path)
	case !regular && !m.Folder:
		return fault.New(fault.Invalid, "the archive's member %.1000q is a link or a special file; make the archive again with an ordinary file in its place", m.Path)
	}
	m.Path = strings.Join(kept, "/")
	return nil
}

func (l Limits) tooLarge() error {
	return fault.New(fault.TooLarge, "the archive expands to more than its limit of %d bytes; send it uncompressed, or have the operator raise MUNIMENT_MAX_EXPANSION", l.Bytes)
}

func (l Limits) tooMany() error {
	return fault.New(fault.TooLarge, "the archive has more than the limit of %d members; split it", l.Members)
}
