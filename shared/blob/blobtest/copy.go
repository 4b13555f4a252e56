package blobtest

import (
	"fmt"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/blob"
)

// due makes a copy stop at its first chance.
var due = time.Unix(1, 0)

func copies(s subject) {
	src := s.Source.Join("file")
	for _, bulk := range []bool{false, true} {
		dst := s.at(fmt.Sprint(bulk, "/new/file"))
		for _, size := range []int{300 << 10, 256 << 10, 0, 1} {
			data := Bytes(size, 1)
			Put(s, s.Store, src, data)
			for _, to := range []blob.URI{dst, dst, src} {
				resume, err := s.Copy(s.ctx, to, src, Sum(data), blob.CopyOptions{Bulk: bulk})
				require.NoError(s, err)
				require.Empty(s, resume)
				require.NoError(s, s.Flush(s.ctx, s.Root))
				RequireFile(s, s.Store, to, data)
			}
		}
	}
}

func wrongCopy(s subject) {
	src := s.Source.Join("file")
	Put(s, s.Store, s.at("old"), "old")
	for _, size := range []int{0, 100, Large} {
		data := Bytes(size, 1)
		Put(s, s.Store, src, data)
		right := Sum(data)
		for _, want := range []blob.Sum{{SHA256: Sum("other").SHA256, Size: right.Size}, {SHA256: right.SHA256, Size: right.Size + 1}} {
			for _, bulk := range []bool{false, true} {
				for _, dst := range []blob.URI{s.at("old"), s.at("new"), src} {
					_, err := s.Copy(s.ctx, dst, src, want, blob.CopyOptions{Bulk: bulk})
					require.Equal(s, right.Size, mismatch(s, err, src).Got.Size)
				}
			}
		}
		RequireFile(s, s.Store, src, data)
	}
	RequireFile(s, s.Store, s.at("old"), "old")
	require.Equal(s, []string{"old"}, s.entries(blob.ListOptions{}))
}

// finish goes on from a token to the end.
func (s subject) finish(dst, src blob.URI, want blob.Sum, resume string, bulk bool) error {
	resume, err := s.Copy(s.ctx, dst, src, want, blob.CopyOptions{Bulk: bulk, Pause: blob.Pause{Resume: resume}})
	require.Empty(s, resume)
	return err
}

func largeCopy(s subject) {
	src, data := s.Source.Join("file"), Bytes(Large, 1)
	Put(s, s.Store, src, data)
	for _, bulk := range []bool{false, true} {
		dst := s.at(fmt.Sprint(bulk))
		options := blob.CopyOptions{Bulk: bulk, Pause: blob.Pause{Until: due}}
		first, err := s.Copy(s.ctx, dst, src, Sum(data), options)
		require.NoError(s, err)
		require.Equal(s, s.Pauses, first != "")
		require.Less(s, len(first), 2048)
		if s.Pauses {
			if !bulk {
				RequireNoFile(s, s.Store, dst)
			}
			// The reply to this call is lost, so the first token is used again.
			options.Resume = first
			second, err := s.Copy(s.ctx, dst, src, Sum(data), options)
			require.NoError(s, err)
			require.NotEqual(s, first, second)
			require.NoError(s, s.finish(dst, src, Sum(data), first, bulk))
			RequireFile(s, s.Store, dst, data)
			// So is the reply to the last.
			require.NoError(s, s.finish(dst, src, Sum(data), second, bulk))
		}
		RequireFile(s, s.Store, dst, data)
		info, err := s.Stat(s.ctx, dst)
		require.NoError(s, err)
		require.Contains(s, []string{"", Sum(data).SHA256}, info.SHA256)
	}
}

func sourceChanges(s subject) {
	if !s.Pauses {
		return
	}
	src, dst, right, wrong := s.Source.Join("file"), s.at("copy"), Bytes(Large, 1), Bytes(Large, 1)
	// Only the part that is copied before the pause differs.
	wrong[0]++
	begin := func(before, after []byte) string {
		Put(s, s.Store, src, before)
		resume, err := s.Copy(s.ctx, dst, src, Sum(right), blob.CopyOptions{Pause: blob.Pause{Until: due}})
		require.NoError(s, err)
		Put(s, s.Store, src, after)
		return resume
	}
	require.Equal(s, Sum(wrong), mismatch(s, s.finish(dst, src, Sum(right), begin(right, wrong), false), src).Got)
	RequireNoFile(s, s.Store, dst)
	require.NoError(s, s.finish(dst, src, Sum(right), begin(wrong, right), false))
	RequireFile(s, s.Store, dst, right)
}
