package archive_test

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/archive"
	"github.com/muniment-archive/muniment/shared/fault"
)

var formats = []archive.Format{archive.Zip, archive.SevenZip, archive.Tar, archive.TarGzip, archive.TarBzip2}

// sample maps paths to contents. A path that ends in a slash is a folder.
var sample = map[string]string{
	"top/": "", "top/empty/": "", "top/nothing.txt": "", "top/a.txt": "first",
	"top/größe 𝄞 #?%.txt": strings.Repeat("second ", 50_000), "top/" + strings.Repeat("long", 60): "third",
}

func pack(t testing.TB, format archive.Format, files map[string]string) ([]byte, []archive.Member) {
	var members []archive.Member
	for path, content := range files {
		trimmed, folder := strings.CutSuffix(path, "/")
		members = append(members, archive.Member{Path: trimmed, Folder: folder, Size: int64(len(content)), Modified: time.Unix(1e9, 5)})
	}
	var rest bytes.Buffer
	start, err := archive.Write(&rest, format, members, func(i int) (io.ReadCloser, error) {
		return io.NopCloser(strings.NewReader(files[members[i].Path])), nil
	})
	require.NoError(t, err)
	return append(start, rest.Bytes()...), members
}

func unpack(data []byte, limits archive.Limits) (map[string]string, error) {
	files := map[string]string{}
	return files, archive.Walk(bytes.NewReader(data), int64(len(data)), limits, func(m archive.Member, content io.Reader) error {
		read, err := io.ReadAll(content)
		if m.Folder {
			m.Path += "/"
		}
		files[m.Path] = string(read)
		return err
	})
}

var roomy = archive.Limits{Bytes: 64 << 20, Members: 1000}

func TestEveryFormatRoundTripsWithinItsLimits(t *testing.T) {
	for _, format := range formats {
		t.Run(string(format), func(t *testing.T) {
			data, members := pack(t, format, sample)
			detected, err := archive.Detect(bytes.NewReader(data))
			require.NoError(t, err)
			assert.Equal(t, format, detected)
			files, err := unpack(data, roomy)
			require.NoError(t, err)
			assert.Equal(t, sample, files)
			if format == archive.Tar {
				size, err := archive.TarSize(members)
				require.NoError(t, err)
				assert.EqualValues(t, len(data), size)
			}

			_, err = unpack(data, archive.Limits{Bytes: 300_000, Members: 1000})
			assert.Equal(t, fault.TooLarge, fault.KindOf(err), "%v", err)
			_, err = unpack(data, archive.Limits{Bytes: 1 << 20, Members: 5})
			assert.Equal(t, fault.TooLarge, fault.KindOf(err), "%v", err)
			_, err = unpack(data[:len(data)/2], roomy)
			assert.Equal(t, fault.Damaged, fault.KindOf(err), "%v", err)

			for _, path := range []string{"../out", "top/../../out", "/etc/out"} {
				data, _ := pack(t, format, map[string]string{path: "x"})
				files, err := unpack(data, roomy)
				assert.ErrorContains(t, err, "does not lie below its root")
				assert.Empty(t, files)
			}
		})
	}
}

func TestSevenZipReadsWhatIsWritten(t *testing.T) {
	tool, folder := testenv.Tool(t, "7z"), t.TempDir()
	data, _ := pack(t, archive.SevenZip, sample)
	require.NoError(t, os.WriteFile(filepath.Join(folder, "a.7z"), data, 0o666))
	command := exec.Command(tool, "x", "a.7z")
	command.Dir, command.Env = folder, append(os.Environ(), "LC_ALL=C.UTF-8")
	output, err := command.CombinedOutput()
	require.NoError(t, err, "%s", output)
	for path, want := range sample {
		if strings.HasSuffix(path, "/") {
			assert.DirExists(t, filepath.Join(folder, path))
			continue
		}
		got, err := os.ReadFile(filepath.Join(folder, path))
		require.NoError(t, err)
		assert.Equal(t, want, string(got))
	}
}

func TestLinksAreRefusedByName(t *testing.T) {
	var data bytes.Buffer
	writer := tar.NewWriter(&data)
	require.NoError(t, writer.WriteHeader(&tar.Header{Typeflag: tar.TypeSymlink, Name: "top/link", Linkname: "elsewhere"}))
	require.NoError(t, writer.Close())
	_, err := unpack(data.Bytes(), roomy)
	assert.ErrorContains(t, err, `"top/link" is a link`)
}

func TestPaddingAfterTheMembersCountsAsExpansion(t *testing.T) {
	plain, _ := pack(t, archive.Tar, map[string]string{"a": "x"})
	var data bytes.Buffer
	writer := gzip.NewWriter(&data)
	_, err := writer.Write(append(plain, make([]byte, 1<<20)...))
	require.NoError(t, errors.Join(err, writer.Close()))
	_, err = unpack(data.Bytes(), archive.Limits{Bytes: 100_000, Members: 10})
	assert.Equal(t, fault.TooLarge, fault.KindOf(err), "%v", err)
}

func TestAChangedZipMemberIsWithheld(t *testing.T) {
	var data bytes.Buffer
	writer := zip.NewWriter(&data)
	member, err := writer.CreateHeader(&zip.FileHeader{Name: "top\\caf\x82.txt", Method: zip.Store, NonUTF8: true})
	require.NoError(t, err)
	_, err = io.WriteString(member, "original")
	require.NoError(t, errors.Join(err, writer.Close()))
	files, err := unpack(bytes.Replace(data.Bytes(), []byte("original"), []byte("originaL"), 1), roomy)
	assert.Equal(t, fault.Damaged, fault.KindOf(err))
	assert.Equal(t, map[string]string{"top/café.txt": ""}, files)
}

func TestStemKeepsOtherDots(t *testing.T) {
	for name, stem := range map[string]string{"1722.1_thesis": "1722.1_thesis", "a.b.TAR.GZ": "a.b", "a.7z": "a", ".7z": ".7z"} {
		assert.Equal(t, stem, archive.Stem(name))
	}
}

func FuzzWalk(f *testing.F) {
	for _, format := range formats {
		data, _ := pack(f, format, map[string]string{"top/": "", "top/a": "x"})
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		files, err := unpack(data, archive.Limits{Bytes: 1 << 16, Members: 20})
		assert.True(t, err == nil || fault.KindOf(err) != "", "%v", err)
		for path := range files {
			assert.True(t, filepath.IsLocal(path), path)
		}
	})
}
