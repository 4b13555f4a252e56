package blob_test

import (
	"crypto/md5"
	"crypto/sha512"
	"encoding/json"
	"io"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/blob/blobtest"
	"github.com/muniment-archive/muniment/shared/blob/folder"
	"github.com/muniment-archive/muniment/shared/fault"
)

func TestParse(t *testing.T) {
	for raw, want := range map[string]blob.URI{
		"s3://b": blob.S3("b", ""), "S3://b/a/": blob.S3("b", "a"), "s3://b/a+b c?d#e": blob.S3("b", "a+b c?d#e"),
		"s3://b/%2541": blob.S3("b", "%41"), "s3://b/100%/%41%4": blob.S3("b", "100%/A%4"),
		"file:///": blob.File("/"), "file://localhost/a/caf%C3%A9": blob.File("/a/café"),
	} {
		got, err := blob.Parse(raw)
		require.NoError(t, err, raw)
		require.Equal(t, want, got, raw)
	}
	for _, raw := range []string{
		"", "/a", "s3://", "s3:///a", "file://", "file://host/a", "http://b/a", "s3://b//a", "s3://b/a//", "s3://b/./a", "s3://b/a/%2e%2e",
		"s3://b/a%2F..%2Fc", "file:///a%00", "file:///%ff",
	} {
		_, err := blob.Parse(raw)
		require.Equal(t, fault.Invalid, fault.KindOf(err), raw)
	}
}

func TestAnyNameSurvivesJSON(t *testing.T) {
	uris := []blob.URI{{}}
	for _, name := range testenv.AwkwardNames {
		uris = append(uris, blob.S3("b", name).Join(name), blob.File("/"+name))
	}
	data, err := json.Marshal(uris)
	require.NoError(t, err)
	var got []blob.URI
	require.NoError(t, json.Unmarshal(data, &got))
	require.Equal(t, uris, got)
}

func FuzzParse(f *testing.F) {
	for _, name := range testenv.AwkwardNames {
		f.Add("s3://bucket/" + name)
		f.Add("file:///a/" + name + "/")
	}
	f.Fuzz(func(t *testing.T, raw string) {
		uri, err := blob.Parse(raw)
		if err != nil {
			require.Equal(t, fault.Invalid, fault.KindOf(err))
			return
		}
		for _, text := range []string{uri.String(), uri.Folder()} {
			again, err := blob.Parse(text)
			require.NoError(t, err)
			require.Equal(t, uri, again)
		}
		require.Equal(t, uri.Key, blob.File(uri.Path()).Key, "cleaning the path changes it")
	})
}

func TestContains(t *testing.T) {
	a := blob.S3("b", "a")
	require.True(t, a.Contains(a) && a.Contains(a.Join("x")) && blob.S3("b", "").Contains(a))
	for _, other := range []blob.URI{blob.S3("b", "ab"), blob.S3("b", ""), blob.S3("c", "a"), blob.File("/a"), {}} {
		require.False(t, a.Contains(other), other)
	}
	require.False(t, blob.URI{}.Contains(blob.URI{}))
}

func TestOriginalName(t *testing.T) {
	for header, want := range map[string]string{"": "", "caf%C3%A9": "café", "=?UTF-8?B?Y2Fmw6k=?=": "café", "100%": "100%", "a+b": "a+b", "%ff": "%ff"} {
		require.Equal(t, want, blob.OriginalName(map[string]string{blob.OriginalNameKey: header}))
	}
}

func file(t *testing.T, data []byte) (blob.Store, blob.URI) {
	dir := t.TempDir()
	store, err := folder.New(folder.Options{Roots: []string{dir}})
	require.NoError(t, err)
	return store, blobtest.Put(t, store, blob.File(dir).Join("file"), data).URI
}

var due = time.Unix(1, 0)

func TestFeedPausesAndResumes(t *testing.T) {
	data := blobtest.Bytes(1<<20+1, 1)
	store, uri := file(t, data)
	for calls, resume := 1, ""; ; calls++ {
		short, long := md5.New(), sha512.New()
		size, next, err := blob.Feed(t.Context(), store, uri, blob.Pause{Until: due, Resume: resume}, short, long)
		require.NoError(t, err)
		require.Less(t, len(next), 2048)
		if resume = next; resume == "" {
			require.Equal(t, 16+1, calls, "a call for each buffer of 64 KiB, and one for the last byte")
			require.EqualValues(t, len(data), size)
			require.Equal(t, md5.Sum(data), [16]byte(short.Sum(nil)))
			require.Equal(t, sha512.Sum512(data), [64]byte(long.Sum(nil)))
			return
		}
	}
}

func TestAFileThatChangedDuringAPauseIsHashedAgain(t *testing.T) {
	before := blobtest.Bytes(1<<20, 1)
	for _, after := range [][]byte{blobtest.Bytes(1<<20, 2), []byte("short")} {
		store, uri := file(t, before)
		resume, err := blob.Verify(t.Context(), store, uri, blobtest.Sum(before), blob.Pause{Until: due})
		require.NoError(t, err)
		require.NotEmpty(t, resume)
		blobtest.Put(t, store, uri, after)
		_, err = blob.Verify(t.Context(), store, uri, blobtest.Sum(before), blob.Pause{Resume: resume})
		require.Equal(t, &blob.MismatchError{URI: uri, Want: blobtest.Sum(before), Got: blobtest.Sum(after)}, err)
	}
}

func TestOpenVerifiedNeverGivesAllOfADamagedFile(t *testing.T) {
	good := strings.Repeat("good", 1000)
	for _, stored := range []string{good, "G" + good[1:], good[1:], good + "!"} {
		for _, whileOpen := range []bool{false, true} {
			store, uri := file(t, []byte(map[bool]string{false: stored, true: good}[whileOpen]))
			var got []byte
			body, err := blob.OpenVerified(t.Context(), store, uri, blobtest.Sum(good))
			if err == nil {
				require.NoError(t, os.WriteFile(uri.Path(), []byte(stored), 0o600))
				got, err = io.ReadAll(body)
				require.NoError(t, body.Close())
			}
			if stored == good || whileOpen && strings.HasPrefix(stored, good) {
				require.NoError(t, err)
				require.Equal(t, good, string(got))
			} else {
				require.ErrorAs(t, err, new(*blob.MismatchError))
				require.Less(t, len(got), len(good))
			}
		}
	}
}

func TestSaveAndLoad(t *testing.T) {
	store, uri := file(t, []byte("not a record"))
	_, _, err := blob.Load[[]int](t.Context(), store, uri)
	require.ErrorContains(t, err, uri.String())
	saved, err := blob.Save(t.Context(), store, uri, []int{1, 2}, blob.PutOptions{})
	require.NoError(t, err)
	got, info, err := blob.Load[[]int](t.Context(), store, uri)
	require.NoError(t, err)
	require.Equal(t, []int{1, 2}, got)
	require.Equal(t, saved.ETag, info.ETag)
}
