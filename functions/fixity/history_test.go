package fixity_test

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	unit "github.com/muniment-archive/muniment/functions/fixity"
	"github.com/muniment-archive/muniment/functions/replicate"
	"github.com/muniment-archive/muniment/internal/testenv"
	"github.com/muniment-archive/muniment/internal/testhost"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/host"
	"github.com/muniment-archive/muniment/shared/model"
)

func TestHistoryAsJSONAndPREMIS(t *testing.T) {
	t.Parallel()
	s := start(t)
	const odd = "<a&b>\a.txt"
	s.add(book, map[string]string{odd: "odd"})
	assert.Empty(t, get[model.FixityHistory](s, "/fixity/history/"+book).Events)
	s.check(book, false)
	write(t, objectIn(s.Root, book)+"/v1/content/"+odd, "even")
	s.check(book+"/"+odd, false)
	summary := get[model.FixitySummary](s, "/fixity")
	assert.Equal(t, model.FixityCounts{Damaged: 1}, summary.FixityCounts)
	assert.Equal(t, []int{3, 1, 2}, []int{summary.Objects, summary.Groups, summary.NeverChecked})
	assert.Equal(t, book, summary.Problems[0].Path)
	s.check("lib", true)
	assert.Empty(t, get[model.FixitySummary](s, "/fixity").Problems)

	var outcomes []string
	for next := "/fixity/history/" + book + "?limit=2"; next != ""; {
		page := get[model.FixityHistory](s, next)
		for _, event := range page.Events {
			outcomes = append(outcomes, event.Outcome)
		}
		assert.WithinDuration(t, time.Now().AddDate(0, 0, 90), page.NextDue.Time, 2*time.Hour)
		next = page.Next
	}
	assert.Equal(t, []string{"repaired", "damaged", "intact"}, outcomes)
	s.Get("/fixity/history/lib/nothing").Problem(http.StatusNotFound)
	s.Get("/fixity/history/lib?format=csv").Problem(http.StatusBadRequest)
	s.Get("/fixity/checks/nothing").Problem(http.StatusNotFound)
	s.Post("/fixity/checks", model.FixityRequest{Path: "lib/nothing"}).Problem(http.StatusNotFound)
	s.Post("/fixity/checks", model.FixityRequest{Path: "lib/../x"}).Problem(http.StatusBadRequest)

	premis := string(s.Get("/fixity/history/" + book + "?format=PREMIS").Expect(http.StatusOK).Body)
	assert.Equal(t, 3, strings.Count(premis, "<eventType>fixity check</eventType>"))
	assert.Equal(t, 1, strings.Count(premis, "<eventType>recovery</eventType>"))
	assert.Equal(t, 2, strings.Count(premis, "<eventOutcome>fail</eventOutcome>"))
	assert.Contains(t, premis, `&lt;a&amp;b&gt;\a.txt`)
	for _, document := range []string{premis, string(s.Get("/fixity/history/?format=premis").Expect(http.StatusOK).Body)} {
		file := filepath.Join(t.TempDir(), "premis.xml")
		write(t, file, document)
		xmllint := exec.CommandContext(t.Context(), testenv.Tool(t, "xmllint"), "--nonet", "--noout", "--schema", testenv.Data(t, "schemas", "premis-3.0.xsd"), file)
		xmllint.Env = append(os.Environ(), "XML_CATALOG_FILES="+testenv.Data(t, "schemas", "catalog.xml"))
		output, err := xmllint.CombinedOutput()
		require.NoError(t, err, "%s", output)
	}
}

func TestAConfinedCallerSeesOnlyItsOwn(t *testing.T) {
	t.Parallel()
	s := start(t, byHand)
	s.Put(s.id("library"), nil).Expect(http.StatusCreated)
	s.add(book, map[string]string{"a": "one"})
	s.add("library/secret", map[string]string{"a": "one"})
	s.Run(replicate.Task)
	s.add("library/secret", map[string]string{"b": "two"})
	write(t, objectIn(s.Root, "library/secret")+"/v1/content/a", "wrong")
	everything := s.check("", false)

	confined := s.As(auth.Principal{Agent: "lib", Scopes: []auth.Scope{auth.Read, auth.Storage}, Containers: []string{"lib"}})
	reply := confined.Get("/fixity")
	summary := testhost.JSON[model.FixitySummary](reply, http.StatusOK)
	assert.Equal(t, model.FixityCounts{Intact: 2}, summary.FixityCounts)
	assert.True(t, summary.Replicas[0].InSync)
	assert.False(t, get[model.FixitySummary](s, "/fixity").Replicas[0].InSync)
	assert.NotContains(t, string(reply.Body), "secret")
	for _, url := range []string{everything.ID, "/fixity/history/library/secret", "/fixity/history/"} {
		confined.Get(url).Problem(http.StatusForbidden)
	}
	for _, request := range []model.FixityRequest{{}, {Path: "library"}, {Path: book, Repair: true}} {
		confined.Post("/fixity/checks", request).Problem(http.StatusForbidden)
	}
	confined.Post("/fixity/checks", model.FixityRequest{Path: book}).Expect(http.StatusCreated)
	s.check("", true)
}

func TestTheScheduleTakesTheOldestFirstAndKeepsToItsRate(t *testing.T) {
	t.Parallel()
	s := start(t, byHand)
	s.add("lib/b", map[string]string{"a": strings.Repeat("x", 200<<10)})
	s.add("lib/a", map[string]string{"a": "one"})
	s.Run(replicate.Task)
	s.Run(unit.Task)
	summary := get[model.FixitySummary](s, "/fixity")
	assert.Equal(t, []int{4, 0}, []int{summary.NeverChecked, summary.Due}, "nothing is read before it is due")
	s.check("lib/b", false)
	write(t, objectIn(s.Replicas[0], "lib/a")+"/v1/content/a", "wrong")

	began := time.Now()
	s.restart(testhost.Settings(func(s *host.Settings) { s.FixityInterval, s.FixityRate, s.BatchSize = time.Microsecond, 1<<20, 1 }))
	assert.Greater(t, time.Since(began), 250*time.Millisecond, "400 KiB at 1 MiB a second")
	latest := func(path string) model.FixityEvent {
		return get[model.FixityHistory](s, "/fixity/history/"+path).Events[0]
	}
	assert.Nil(t, latest("lib/b").Agent)
	assert.True(t, latest("lib").Time.Before(latest("lib/a").Time.Time))
	assert.True(t, latest("lib/a").Time.Before(latest("lib/b").Time.Time))
	assert.Equal(t, model.FixityDamaged, latest("lib/a").Outcome)
	assert.Contains(t, s.told(), "v1/content/a")
	s.check("lib/a", true)
}

func TestAnAlertWaitsForItsWebhook(t *testing.T) {
	t.Parallel()
	s := start(t)
	s.add(book, map[string]string{"a": "one"})
	webhook := s.Webhook
	s.restart(testhost.Settings(func(settings *host.Settings) { settings.Webhook = s.PreservationURL + "/no-such-route" }))
	write(t, objectIn(s.Root, book)+"/v1/content/a", "wrong")
	s.check(book, true)
	require.Empty(t, s.told())
	s.restart(testhost.Settings(func(settings *host.Settings) { settings.Webhook = webhook }))
	assert.Contains(t, s.told(), `changed "v1/content/a"`)
	s.Run(unit.Task)
	assert.Empty(t, s.told())
}
