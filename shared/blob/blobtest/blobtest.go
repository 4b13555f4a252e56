// Package blobtest is the contract that every blob.Store passes.
package blobtest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"testing/iotest"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/shared/blob"
	"github.com/muniment-archive/muniment/shared/fault"
)

// Large is the size of the suite's large files. Set a Store's thresholds below it.
const Large = 11<<20 + 17

// Subject is a Store under test.
type Subject struct {
	Store blob.Store
	// Root is an empty folder. Copies come from Source, which is another, or else from Root.
	Root, Source blob.URI
	// Pauses says that the copy of a Large file stops when it is due to.
	Pauses bool
	// Names replaces testenv.AwkwardNames, for a server that cannot hold them all.
	Names []string
}

// subject is a Subject within one test.
type subject struct {
	Subject
	blob.Store
	*testing.T
	ctx context.Context
}

// Run tests the contract, each part in a folder of its own.
func Run(t *testing.T, s Subject) {
	if s.Source.IsZero() {
		s.Source = s.Root.Join("sources")
	}
	if s.Names == nil {
		s.Names = testenv.AwkwardNames
	}
	for name, test := range map[string]func(subject){
		"RoundTrip": roundTrip, "Missing": missing, "Ranges": ranges, "FailedPut": failedPut, "Conditions": conditions, "Races": races,
		"Names": awkwardNames, "BadPaths": badPaths, "List": list, "Delete": deletes, "Move": move,
		"Copy": copies, "WrongCopy": wrongCopy, "LargeCopy": largeCopy, "SourceChanges": sourceChanges,
	} {
		t.Run(name, func(t *testing.T) {
			own := s
			own.Root, own.Source = s.Root.Join(name), s.Source.Join(name)
			test(subject{own, s.Store, t, t.Context()})
		})
	}
}

func (s subject) at(path string) blob.URI { return s.Root.Join(path) }

func (s subject) entries(options blob.ListOptions) []string {
	return Paths(s, s.Store, s.Root, options)
}

func roundTrip(s subject) {
	uri, etags := s.at("a/b/file"), map[string]bool{}
	for seed, size := range []int{0, 1, 1, 256 << 10, 5 << 20, Large} {
		data := Bytes(size, byte(seed))
		put, err := s.Put(s.ctx, uri, iotest.DataErrReader(bytes.NewReader(data)), blob.PutOptions{SHA256: Sum(data).SHA256})
		require.NoError(s, err)
		RequireFile(s, s.Store, uri, data)
		require.NotEmpty(s, put.ETag)
		require.NotContains(s, put.ETag, `"`)
		require.False(s, etags[put.ETag], "the ETag did not change")
		etags[put.ETag] = true

		stat, err := s.Stat(s.ctx, uri)
		require.NoError(s, err)
		require.Contains(s, []string{"", Sum(data).SHA256}, stat.SHA256)
		body, opened, err := s.Open(s.ctx, uri, blob.Range{Length: 1})
		require.NoError(s, err)
		require.NoError(s, body.Close())
		seen := []blob.Info{put, stat, opened}
		for info, err := range s.List(s.ctx, s.Root, blob.ListOptions{}) {
			require.NoError(s, err)
			seen = append(seen, info)
		}
		require.Len(s, seen, 4)
		for _, info := range seen {
			require.WithinDuration(s, time.Now(), info.Modified, time.Hour)
			require.Equal(s, blob.Info{URI: uri, Size: int64(size), ETag: put.ETag}, blob.Info{URI: info.URI, Kind: info.Kind, Size: info.Size, ETag: info.ETag})
		}
	}
}

func missing(s subject) {
	Put(s, s.Store, s.at("folder/file"), "x")
	for _, path := range []string{"nothing", "no/thing", "folder", "folder/file/below", strings.Repeat("long/", 300) + "x"} {
		RequireNoFile(s, s.Store, s.at(path))
		_, _, err := s.Open(s.ctx, s.at(path), blob.Range{})
		require.ErrorIs(s, err, blob.ErrNotFound)
		require.ErrorContains(s, err, s.at(path).String())
		_, err = s.Copy(s.ctx, s.at("copy"), s.at(path), Sum("x"), blob.CopyOptions{})
		require.ErrorIs(s, err, blob.ErrNotFound)
		if path != "folder" {
			require.Empty(s, Paths(s, s.Store, s.at(path), blob.ListOptions{}))
			require.NoError(s, errors.Join(s.Delete(s.ctx, s.at(path)), s.DeleteAll(s.ctx, s.at(path)), s.Erase(s.ctx, s.at(path)), s.Flush(s.ctx, s.at(path))))
		}
	}
	require.Equal(s, []string{"folder/file"}, s.entries(blob.ListOptions{}))
}

func ranges(s subject) {
	for _, data := range []string{"0123456789", ""} {
		Put(s, s.Store, s.at("file"), data)
		for _, part := range []blob.Range{{}, {Length: 1}, {Offset: 3}, {Offset: 3, Length: 4}, {Offset: 9, Length: 50}, {Offset: 10}, {Offset: 99, Length: 1}} {
			want := data[min(int(part.Offset), len(data)):]
			if part.Length > 0 {
				want = want[:min(int(part.Length), len(want))]
			}
			body, info, err := s.Open(s.ctx, s.at("file"), part)
			require.NoError(s, err, "%+v", part)
			got, err := io.ReadAll(body)
			require.NoError(s, errors.Join(err, body.Close()))
			require.Equal(s, want, string(got), "%+v", part)
			require.EqualValues(s, len(data), info.Size)
		}
	}
	_, _, err := s.Open(s.ctx, s.at("file"), blob.Range{Offset: -1})
	require.Error(s, err)
}

func failedPut(s subject) {
	Put(s, s.Store, s.at("old"), "old")
	cancelled, cancel := context.WithCancel(s.ctx)
	cancel()
	for _, data := range [][]byte{[]byte("new"), Bytes(6<<20, 1)} {
		for _, uri := range []blob.URI{s.at("old"), s.at("new")} {
			_, err := s.Put(s.ctx, uri, bytes.NewReader(data), blob.PutOptions{SHA256: Sum("other").SHA256})
			require.Equal(s, Sum(data), mismatch(s, err, uri).Got)
			// A reader that breaks off must not be taken for one that ended.
			_, err = s.Put(s.ctx, uri, io.MultiReader(bytes.NewReader(data), iotest.ErrReader(io.ErrUnexpectedEOF)), blob.PutOptions{})
			require.ErrorIs(s, err, io.ErrUnexpectedEOF)
			_, err = s.Put(cancelled, uri, bytes.NewReader(data), blob.PutOptions{})
			require.ErrorIs(s, err, context.Canceled)
		}
	}
	RequireFile(s, s.Store, s.at("old"), "old")
	require.Equal(s, []string{"old"}, s.entries(blob.ListOptions{}))
}

func mismatch(t testing.TB, err error, uri blob.URI) *blob.MismatchError {
	t.Helper()
	var found *blob.MismatchError
	require.ErrorAs(t, err, &found)
	require.Equal(t, uri, found.URI)
	return found
}

func conditions(s subject) {
	for _, size := range []int{10, 5<<20 + 1} {
		uri := s.at(strconv.Itoa(size))
		put := func(seed byte, options blob.PutOptions, want error) string {
			info, err := s.Put(s.ctx, uri, bytes.NewReader(Bytes(size, seed)), options)
			require.ErrorIs(s, err, want)
			return info.ETag
		}
		put(0, blob.PutOptions{IfMatch: "0123"}, blob.ErrPrecondition)
		RequireNoFile(s, s.Store, uri)
		first := put(1, blob.PutOptions{IfAbsent: true}, nil)
		put(2, blob.PutOptions{IfAbsent: true}, blob.ErrPrecondition)
		put(3, blob.PutOptions{IfMatch: first}, nil)
		put(4, blob.PutOptions{IfMatch: first}, blob.ErrPrecondition)
		RequireFile(s, s.Store, uri, Bytes(size, 3))
	}
}

func races(s subject) {
	const writers, turns = 8, 5
	var group errgroup.Group
	var created atomic.Int32
	uri := s.at("new/counter")
	for range writers {
		group.Go(func() error {
			if _, err := s.Put(s.ctx, uri, strings.NewReader("0"), blob.PutOptions{IfAbsent: true}); err == nil {
				created.Add(1)
			} else if !errors.Is(err, blob.ErrPrecondition) {
				return err
			}
			for done := 0; done < turns; {
				data, info, err := blob.ReadAll(s.ctx, s.Store, uri)
				count, parsing := strconv.Atoi(string(data))
				if err := errors.Join(err, parsing); err != nil {
					return err
				}
				if _, err = s.Put(s.ctx, uri, strings.NewReader(strconv.Itoa(count+1)), blob.PutOptions{IfMatch: info.ETag}); err == nil {
					done++
				} else if !errors.Is(err, blob.ErrPrecondition) {
					return err
				}
			}
			return nil
		})
	}
	require.NoError(s, group.Wait())
	require.EqualValues(s, 1, created.Load())
	RequireFile(s, s.Store, uri, strconv.Itoa(writers*turns))
}

func awkwardNames(s subject) {
	var want []string
	for _, name := range s.Names {
		src, path := s.Source.Join(name), name+"/"+name
		Put(s, s.Store, src, name)
		_, err := s.Copy(s.ctx, s.at(path), src, Sum(name), blob.CopyOptions{})
		require.NoError(s, err, "%q", name)
		RequireFile(s, s.Store, s.at(path), name)
		require.Equal(s, []string{name}, Paths(s, s.Store, s.at(name), blob.ListOptions{}))
		want = append(want, path)
	}
	slices.Sort(want)
	require.Equal(s, want, s.entries(blob.ListOptions{}))
	require.Len(s, s.entries(blob.ListOptions{Shallow: true}), len(want))
	for i := 0; i < len(want)-1; i += 3 {
		require.Equal(s, want[i+1:], s.entries(blob.ListOptions{After: s.at(want[i]).Key}))
	}
	require.NoError(s, errors.Join(s.DeleteAll(s.ctx, s.Root), s.Erase(s.ctx, s.Source)))
	require.Empty(s, s.entries(blob.ListOptions{}))
	require.Empty(s, Paths(s, s.Store, s.Source, blob.ListOptions{}))
}

func badPaths(s subject) {
	for _, path := range []string{"../out", "a/./b", "a//b", "a/..", "nul\x00", strings.Repeat("n", 1100)} {
		uri := s.Root
		uri.Key += "/" + path
		_, err := s.Put(s.ctx, uri, strings.NewReader("x"), blob.PutOptions{})
		require.Equal(s, fault.Invalid, fault.KindOf(err), "%.20q: %v", path, err)
	}
	require.Empty(s, s.entries(blob.ListOptions{}))
}

func list(s subject) {
	// A folder sorts with its slash: after "a.txt" and before "a0".
	want := []string{"a b", "a-/x", "a.txt", "a/b/c", "a/empty/", "a/z", "a0", "b/", "é"}
	for _, path := range slices.Backward(want) {
		if folder, ok := strings.CutSuffix(path, "/"); ok {
			require.NoError(s, errors.Join(s.MakeFolder(s.ctx, s.at(folder)), s.MakeFolder(s.ctx, s.at(folder))))
		} else {
			Put(s, s.Store, s.at(path), path)
		}
	}
	sibling := s.Root
	sibling.Key += "-sibling"
	Put(s, s.Store, sibling.Join("file"), "x")

	require.Equal(s, want, s.entries(blob.ListOptions{}))
	top := []string{"a b", "a-/", "a.txt", "a/", "a0", "b/", "é"}
	require.Equal(s, top, s.entries(blob.ListOptions{Shallow: true}))
	require.Equal(s, top[3:], s.entries(blob.ListOptions{Shallow: true, After: s.at("a.txt").Key}))
	require.Empty(s, Paths(s, s.Store, s.at("b"), blob.ListOptions{}))
	for i, path := range want {
		if !strings.HasSuffix(path, "/") {
			require.Equal(s, fmt.Sprint(want[i+1:]), fmt.Sprint(s.entries(blob.ListOptions{After: s.at(path).Key})))
		}
	}
	require.Equal(s, want[4:], s.entries(blob.ListOptions{After: s.at("a/b/gone").Key}))
	for _, err := range s.List(s.ctx, s.Root, blob.ListOptions{}) {
		require.NoError(s, err)
		break // the runtime panics if the Store goes on
	}
}

func deletes(s subject) {
	require.NoError(s, errors.Join(s.MakeFolder(s.ctx, s.at("kept")), s.MakeFolder(s.ctx, s.at("all/empty"))))
	for _, path := range []string{"kept/file", "all/a", "all/b/c", "all-not/file", "file"} {
		Put(s, s.Store, s.at(path), "x")
	}
	require.NoError(s, s.Delete(s.ctx, s.at("kept")))
	RequireFile(s, s.Store, s.at("kept/file"), "x")
	require.NoError(s, errors.Join(s.Delete(s.ctx, s.at("kept/file")), s.DeleteAll(s.ctx, s.at("all")), s.DeleteAll(s.ctx, s.at("file"))))
	require.Equal(s, []string{"all-not/file", "file", "kept/"}, s.entries(blob.ListOptions{}))

	Put(s, s.Store, s.at("deep/er/object/file"), "x")
	require.NoError(s, errors.Join(s.Delete(s.ctx, s.at("kept")), s.Erase(s.ctx, s.at("deep/er/object"))))
	require.Equal(s, []string{"all-not/file", "file"}, s.entries(blob.ListOptions{}))
}

func move(s subject) {
	Put(s, s.Store, s.at("from/a/file"), "moved")
	Put(s, s.Store, s.at("taken/file"), "stays")
	require.Error(s, s.Move(s.ctx, s.at("taken"), s.at("from")))
	want := []string{"from/a/file", "taken/file"}
	if err := s.Move(s.ctx, s.at("new/place"), s.at("from")); !errors.Is(err, errors.ErrUnsupported) {
		require.NoError(s, err)
		want[0] = "new/place/a/file"
	}
	require.Equal(s, want, s.entries(blob.ListOptions{}))
	RequireFile(s, s.Store, s.at(want[0]), "moved")
}
