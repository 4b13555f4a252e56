package e2e

import (
	"archive/tar"
	"bytes"
	"context"
	endian "encoding/binary"
	"hash/crc32"
	"io"
	"iter"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/archive"
	"github.com/muniment-archive/muniment/shared/archivematica/holding"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/bagit"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/mets"
	"github.com/muniment-archive/muniment/shared/workspace"
)

func TestLimitsTooCostlyForAServerHoldInTheirPackagesUnderTheMemoryCap(t *testing.T) {
	t.Parallel()
	if isChild, output, err := asCappedChild(t); !isChild {
		require.NoError(t, err, output)
		require.Contains(t, output, "--- PASS: "+t.Name()+"/")
		return
	}
	for _, l := range slices.DeleteFunc(statedLimits(t), func(l limit) bool { return !l.inPackage }) {
		t.Run(l.what, func(t *testing.T) {
			require.Contains(t, packageCases, l.what)
			figure, err := packageCases[l.what](t, l.figure)
			require.Contains(t, []fault.Kind{fault.TooLarge, fault.Invalid}, fault.KindOf(err), "%v", err)
			assert.Regexp(t, limit{figure: figure}.named(), err.Error())
		})
	}
}

// crowded is a store in which every folder lists some number of files, and nothing can be opened.
type crowded struct {
	blob.Store
	files int
}

func (c crowded) List(_ context.Context, folder blob.URI, _ blob.ListOptions) iter.Seq2[blob.Info, error] {
	return func(yield func(blob.Info, error) bool) {
		for i := 0; i < c.files && yield(blob.Info{URI: folder.Join(strconv.Itoa(i)), Kind: blob.KindFile}, nil); {
			i++
		}
	}
}

func (crowded) Stat(context.Context, blob.URI) (blob.Info, error) {
	return blob.Info{}, blob.ErrNotFound
}

func (crowded) Open(context.Context, blob.URI, blob.Range) (io.ReadCloser, blob.Info, error) {
	return nil, blob.Info{}, blob.ErrNotFound
}

func crowdedHost(files int) *host.Host {
	return &host.Host{Blobs: crowded{files: files}, Settings: host.Settings{Working: blob.File("/working"), State: blob.File("/state")}}
}

func putInMETS(t *testing.T, exif []mets.Field) error {
	editor, err := mets.New("Title", time.Now())
	require.NoError(t, err)
	_, err = editor.Put([]mets.File{{Path: "a", Digest: digest("a"), Exif: exif}}, nil)
	return err
}

func walkArchive(data []byte, size int) error {
	return archive.Walk(bytes.NewReader(data), int64(len(data)), archive.LimitsFor(int64(size), 0), func(archive.Member, io.Reader) error { return nil })
}

// walk7z reads an archive that is a header alone, which ends in a number and what follows that.
func walk7z(header string, number int, rest string) error {
	little := endian.LittleEndian
	whole := append(little.AppendUint64([]byte(header+"\xff"), uint64(number)), rest...)
	next := little.AppendUint32(little.AppendUint64(make([]byte, 8), uint64(len(whole))), crc32.ChecksumIEEE(whole))
	return walkArchive(slices.Concat([]byte("7z\xbc\xaf\x27\x1c\x00\x04"), little.AppendUint32(nil, crc32.ChecksumIEEE(next)), next, whole), 0)
}

// packageCases go just past a figure, and return the one that the error must give.
var packageCases = map[string]func(t *testing.T, figure int) (int, error){
	"Files and folders in a workspace": func(t *testing.T, n int) (int, error) {
		_, err := (&workspace.Workspace{Host: crowdedHost(n + 1), ID: "a"}).Fresh(t.Context())
		return n, err
	},
	"Metadata written for one file": func(t *testing.T, n int) (int, error) {
		return n, putInMETS(t, []mets.Field{{Label: "A", Value: letters(n)}})
	},
	"EXIF tags written for one file": func(t *testing.T, n int) (int, error) {
		return n, putInMETS(t, slices.Repeat([]mets.Field{{Label: "A", Value: "a"}}, n+1))
	},
	"Lines in a tag file": func(_ *testing.T, n int) (int, error) {
		_, err := bagit.Read([]bagit.File{{Path: "manifest-md5.txt"}}, func(string) (io.ReadCloser, error) {
			return io.NopCloser(repeated("", strings.Repeat("0", 32)+" data/a\n", n+1, "")), nil
		})
		return n, err
	},
	"Files in a folder package or a copy": func(t *testing.T, n int) (int, error) {
		_, err := holding.List(t.Context(), crowdedHost(n+1), blob.File("/package"))
		return n, err
	},
	"Files in a file index": func(t *testing.T, n int) (int, error) {
		return n, registry.ChangeContents(t.Context(), testhost.New(t, nil).Host.Host, uuid.NewString(), func([]registry.Content) []registry.Content {
			return make([]registry.Content, n+1)
		})
	},
	"An archive's expanded size": func(t *testing.T, times int) (int, error) {
		claiming := func(size int) []byte {
			var header bytes.Buffer
			require.NoError(t, tar.NewWriter(&header).WriteHeader(&tar.Header{Name: "a", Size: int64(size)}))
			return header.Bytes()
		}
		assert.ErrorContains(t, walkArchive(claiming(1<<30+1), 512), strconv.Itoa(1<<30))
		const own = 10 << 20
		return own * times, walkArchive(claiming(own*times+1), own)
	},
	"An archive's members": func(_ *testing.T, n int) (int, error) { return n, walk7z("\x01\x05", n+1, "") },
	"A 7z's dictionary": func(_ *testing.T, n int) (int, error) {
		const lzma = "\x17\x07\x0b\x01\x00\x01\x23\x03\x01\x01"
		return n, walk7z(lzma, 5, string(endian.LittleEndian.AppendUint32([]byte{0x5d}, uint32(n+1))))
	},
	"A 7z's decoded header": func(_ *testing.T, n int) (int, error) {
		return n, walk7z("\x17\x07\x0b\x01\x00\x01\x01\x00\x0c", n+1, "\x00\x00")
	},
}
