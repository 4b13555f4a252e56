package archive_test

import (
	"encoding/binary"
	"hash/crc32"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/archive"
	"github.com/muniment-archive/muniment/shared/fault"
)

// sevenZip makes an archive of a header alone, with true checksums.
func sevenZip(header string) []byte {
	little := binary.LittleEndian
	next := little.AppendUint32(little.AppendUint64(make([]byte, 8), uint64(len(header))), crc32.ChecksumIEEE([]byte(header)))
	return slices.Concat([]byte("7z\xbc\xaf\x27\x1c\x00\x04"), little.AppendUint32(nil, crc32.ChecksumIEEE(next)), next, []byte(header))
}

const billions = "\xf0\xff\xff\xff\xff"

var greedyHeaders = map[string]string{
	"\x01\x05" + billions:                                                 "members",
	"\x01\x04\x06\x00" + billions + "\x0a\x01":                            "members",
	"\x01\x04\x07\x0b\x01\x00\x01\x01\x00\x0c\x01\x00\x08\x0d" + billions: "members",
	"\x01\x04\x07\x0b\x01\x00\x01\x21\x00" + billions:                     "malformed",
	"\x01\x04\x07\x0b\x01\x00\x01\x21\x21\x01\x28":                        "dictionary",
	"\x17\x07\x0b\x01\x00\x01\x23\x03\x01\x01\x05\x5d\xff\xff\xff\x7f":    "dictionary",
	"\x17\x07\x0b\x01\x00\x01\x01\x00\x0c" + billions + "\x00\x00":        "index",
}

func TestA7zHeaderCannotAskForMemory(t *testing.T) {
	for header, words := range greedyHeaders {
		_, err := unpack(sevenZip(header), roomy)
		assert.ErrorContains(t, err, words, "%q", header)
	}
}

func TestWhatSevenZipWritesIsRead(t *testing.T) {
	tool, folder := testenv.Tool(t, "7z"), t.TempDir()
	for path, content := range sample {
		require.NoError(t, os.MkdirAll(filepath.Join(folder, path[:strings.LastIndex(path, "/")]), 0o777))
		if !strings.HasSuffix(path, "/") {
			require.NoError(t, os.WriteFile(filepath.Join(folder, path), []byte(content), 0o666))
		}
	}
	// The first three are Archivematica's.
	for _, flags := range []string{"-m0=bzip2 -mtc=on -mtm=on -mta=on", "-m0=lzma -mx=9", "-m0=copy", "-m0=lzma2 -mhc=off", "-m0=ppmd", "-mf=bcj2", "-psecret"} {
		target := filepath.Join(t.TempDir(), "a.7z")
		command := exec.Command(tool, append([]string{"a", target, "top"}, strings.Fields(flags)...)...)
		command.Dir, command.Env = folder, append(os.Environ(), "LC_ALL=C.UTF-8")
		output, err := command.CombinedOutput()
		require.NoError(t, err, "%s", output)
		data, err := os.ReadFile(target)
		require.NoError(t, err)
		if files, err := unpack(data, roomy); flags == "-psecret" {
			assert.ErrorContains(t, err, "password")
		} else {
			require.NoError(t, err, flags)
			assert.Equal(t, sample, files, flags)
		}
	}
}

// A mutated archive seldom has true checksums, so this reaches what FuzzWalk cannot.
func FuzzSevenZipHeader(f *testing.F) {
	data, _ := pack(f, archive.SevenZip, map[string]string{"top/": "", "top/a": "x"})
	f.Add(string(data[32+binary.LittleEndian.Uint64(data[12:]):]))
	for header := range greedyHeaders {
		f.Add(header)
	}
	f.Fuzz(func(t *testing.T, header string) {
		_, err := unpack(sevenZip(header), archive.Limits{Bytes: 1 << 16, Members: 20})
		assert.True(t, err == nil || fault.KindOf(err) != "", "%v", err)
	})
}
