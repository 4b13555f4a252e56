package e2e

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/muniment-archive/muniment/shared/route"
)

// limit is a row of docs/limits.md.
type limit struct {
	what      string
	figure    int
	status    int
	inPackage bool
	// unnamed says that the page admits that the refusal lacks the figure.
	unnamed bool
}

var limitRow = regexp.MustCompile(`^\| (.+?)( †)? \| ([\d,]*\d)( [KMG]iB)?[^|]* \| (\d{3}) \|$`)

func statedLimits(t *testing.T) (limits []limit) {
	page, err := os.ReadFile("../docs/limits.md")
	require.NoError(t, err)
	for line := range strings.SplitSeq(string(page), "\n") {
		if !strings.HasPrefix(line, "|") || strings.HasPrefix(line, "|--") || strings.HasPrefix(line, "| What |") {
			continue
		}
		cells := limitRow.FindStringSubmatch(line)
		require.NotNil(t, cells, "this row has no figure or no status: %s", line)
		l := limit{what: cells[1], inPackage: cells[2] != "", unnamed: strings.Contains(line, "does not give the figure")}
		_, err := fmt.Sscan(strings.ReplaceAll(cells[3], ",", "")+" "+cells[5], &l.figure, &l.status)
		require.NoError(t, err)
		l.figure <<= map[string]int{" KiB": 10, " MiB": 20, " GiB": 30}[cells[4]]
		limits = append(limits, l)
	}
	return limits
}

// named matches the figure, in any unit, as a whole number.
func (l limit) named() string {
	forms := strconv.Itoa(l.figure)
	if l.figure%(1<<10) == 0 {
		forms += fmt.Sprintf("|%d Ki?B", l.figure>>10)
	}
	if l.figure%(1<<20) == 0 {
		forms += fmt.Sprintf("|%d MiB", l.figure>>20)
	}
	return `(^|[\s>])(` + forms + `)\b`
}

// answer is a reply's status and body.
type answer struct {
	status int
	body   string
}

// overstep sends input that is just past a figure.
type overstep func(s *cappedServer, figure int) answer

func serverCases() map[string][]overstep {
	all := map[string][]overstep{}
	for _, cases := range []map[string][]overstep{requestCases, depositCases, metsCases, bagCases, archivematicaCases} {
		for what, sends := range cases {
			all[what] = sends
		}
	}
	return all
}

func TestEveryLimitHasACaseAndEveryCaseALimit(t *testing.T) {
	t.Parallel()
	var stated, tested []string
	for _, l := range statedLimits(t) {
		stated = append(stated, fmt.Sprint(l.what, l.inPackage))
	}
	for what := range serverCases() {
		tested = append(tested, fmt.Sprint(what, false))
	}
	for what := range packageCases {
		tested = append(tested, fmt.Sprint(what, true))
	}
	assert.ElementsMatch(t, stated, tested)
}

func TestInputPastALimitIsRefusedUnderAMemoryCap(t *testing.T) {
	t.Parallel()
	server, cases := serveCapped(t), serverCases()
	for _, l := range slices.DeleteFunc(statedLimits(t), func(l limit) bool { return l.inPackage }) {
		t.Run(l.what, func(t *testing.T) {
			s := server.in(t)
			for i, send := range cases[l.what] {
				got := send(s, l.figure)
				assert.Equal(t, l.status, got.status, "case %d: %.500s", i, got.body)
				if !l.unnamed {
					assert.Regexp(t, l.named(), got.body, "case %d", i)
				}
			}
		})
		server.requireAlive()
	}
	t.Logf("the server took at most %d MiB", server.requireAlive())
}

func TestCostlyInputWithinTheLimitsFitsTheMemoryCap(t *testing.T) {
	t.Parallel()
	s := serveCapped(t)
	const head = `{"archivalGroup": "/repository/lib/book", `
	send := func(packed []byte) answer {
		return s.send(http.MethodPost, s.Storage+"/import", bytes.NewReader(packed), -1, "Content-Encoding", "gzip")
	}
	room := route.MaxListBody - 1<<10

	got := send(packed(t, head+`"binariesToAdd": [`, "{},", room/3, "{}]}"))
	assert.Equal(t, http.StatusRequestEntityTooLarge, got.status, got.body)

	got = send(packed(t, head+`"containersToAdd": [`, "{},", route.MaxItems-1, "{}]}"))
	assert.Equal(t, http.StatusBadRequest, got.status)
	assert.Less(t, len(got.body), 6<<20, "the refusal fits in a Lambda's reply")

	// One surrogate makes every other escape worth looking at.
	field := `"x": "` + strings.Repeat(`\\`, 1<<18) + `\ud83d\ude42",`
	got = send(packed(t, "{", field, room/len(field)/2, `"id": ""}`))
	assert.Contains(t, got.body, "no archivalGroup")

	blank := packed(t, "", " ", room, "")
	var group sync.WaitGroup
	for range 6 {
		group.Go(func() { assert.Contains(t, send(blank).body, "no archivalGroup") })
	}
	group.Wait()
	t.Logf("the server took at most %d MiB", s.requireAlive())
}

// repeated is a head, a piece many times over and a tail, without the memory.
func repeated(head, piece string, count int, tail string) io.Reader {
	each := max(1, 64<<10/len(piece))
	block, parts := strings.Repeat(piece, min(each, count)), []io.Reader{strings.NewReader(head)}
	for ; count > 0; count -= each {
		parts = append(parts, strings.NewReader(block[:min(each, count)*len(piece)]))
	}
	return io.MultiReader(append(parts, strings.NewReader(tail))...)
}

// packed is repeated, gzipped.
func packed(t *testing.T, head, piece string, count int, tail string) []byte {
	var buffer bytes.Buffer
	w, err := gzip.NewWriterLevel(&buffer, gzip.BestSpeed)
	require.NoError(t, err)
	_, err = io.Copy(w, repeated(head, piece, count, tail))
	require.NoError(t, err)
	require.NoError(t, w.Close())
	return buffer.Bytes()
}

// numbered joins copies of a format, each given its number.
func numbered(format string, count int) string {
	var all strings.Builder
	for i := range count {
		fmt.Fprintf(&all, format, i)
	}
	return all.String()
}

func letters(count int) string { return strings.Repeat("a", count) }
