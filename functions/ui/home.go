package ui

import (
	"cmp"
	"fmt"
	"net/http"
	"slices"
	"sync"

	"github.com/muniment-archive/muniment/functions/ui/web"
	"github.com/muniment-archive/muniment/shared/client"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
)

const (
	homeActivities = 6
	homeFormats    = 6
	// homeConcerns is the most of each kind that are named.
	homeConcerns = 5
	// lagConcern is how long a replica may be behind before that is worth a person's time, in seconds.
	lagConcern = 300
)

// concern is something that needs a person.
type concern struct {
	web.Badge
	Title, Detail, URL string
	Time               *model.Time
}

// bar is a line of a chart. Width is a percentage of the longest.
type bar struct {
	Label string
	Files int
	Bytes int64
	Width string
}

type homeView struct {
	Concerns       []concern
	Holdings       *model.Holdings
	Formats, Sizes []bar
	Fixity         *model.FixitySummary
	Activity       []model.Activity
}

// showHome asks for each part separately. One that fails is itself a concern, so the page never says that all is well without knowing.
func showHome(r *request) error {
	var v homeView
	parts := []struct {
		name string
		load func() ([]concern, error)
	}{
		{"Fixity and replicas", func() (found []concern, err error) {
			if v.Fixity, err = r.api.Fixity(r.ctx); err == nil {
				found = r.fixityConcerns(v.Fixity)
			}
			return found, err
		}},
		{"Failed jobs", r.jobConcerns},
		{"Requests", r.requestConcerns},
		{"Holdings", func() (_ []concern, err error) {
			if v.Holdings, err = r.api.Holdings(r.ctx); err == nil {
				v.Formats, v.Sizes = formatBars(v.Holdings.Formats), sizeBars(v.Holdings.Sizes)
			}
			return nil, err
		}},
		{"Recent activity", func() (_ []concern, err error) {
			v.Activity, _, err = r.activities(0, homeActivities)
			v.Activity = v.Activity[:min(len(v.Activity), homeActivities)]
			return nil, err
		}},
	}
	found, errs := make([][]concern, len(parts)), make([]error, len(parts))
	var all sync.WaitGroup
	for i, part := range parts {
		all.Go(func() { found[i], errs[i] = part.load() })
	}
	all.Wait()
	for i, err := range errs {
		if v.Concerns = append(v.Concerns, found[i]...); client.Status(err) == http.StatusUnauthorized {
			return err
		} else if err != nil {
			v.Concerns = append(v.Concerns, concern{Badge: web.Badge{Text: "Unknown", Tone: "warn"}, Title: parts[i].name + " could not be read", Detail: r.explain(err).Text})
		}
	}
	return r.render("home", web.Page{Title: "Home"}, v)
}

func (r *request) fixityConcerns(s *model.FixitySummary) (found []concern) {
	shown := s.Problems[:min(len(s.Problems), homeConcerns)]
	for _, event := range shown {
		c := concern{web.Badge{Text: "Damaged", Tone: "bad"}, cmp.Or(event.Path, "The storage root"), "The last check found " + web.Count(event.FindingCount, "problem") + ".", r.To("fixity/" + names.Base(event.Check)), event.Time}
		if event.Outcome != model.FixityDamaged {
			c.Badge = web.Badge{Text: "Unreadable", Tone: "warn"}
		}
		if event.Type == model.TypeArchivalGroup {
			c.URL = r.At("repository", event.Path, "tab", "fixity")
		}
		found = append(found, c)
	}
	if more := s.Damaged + s.Unchecked - len(shown); more > 0 {
		found = append(found, concern{Badge: web.Badge{Text: "Fixity", Tone: "bad"}, Title: web.Count(more, "more object") + " did not pass a check", URL: r.To("fixity")})
	}
	for _, replica := range s.Replicas {
		c := concern{Title: replica.Location, URL: r.To("fixity")}
		switch {
		case replica.Failing > 0:
			c.Badge, c.Detail = web.Badge{Text: "Replica failing", Tone: "bad"}, web.Count(replica.Failing, "object")+" could not be copied."
		case !replica.InSync && replica.LagSeconds >= lagConcern:
			c.Badge, c.Detail = web.Badge{Text: "Replica behind", Tone: "warn"}, fmt.Sprintf("%s to copy. The oldest has waited %s.", web.Count(replica.Pending, "object"), web.Span(replica.LagSeconds))
		default:
			continue
		}
		found = append(found, c)
	}
	return found
}

func (r *request) jobConcerns() (found []concern, err error) {
	list, err := r.api.FailedJobs(r.ctx)
	if err != nil {
		return nil, err
	}
	for _, job := range list.Jobs[:min(len(list.Jobs), homeConcerns)] {
		found = append(found, r.jobConcern(job))
	}
	if len(list.Jobs) > homeConcerns {
		found = append(found, concern{Badge: web.Badge{Text: "Import failed", Tone: "bad"}, Title: "More imports have failed", URL: r.To("activity", "tab", "failed")})
	}
	return found, nil
}

func (r *request) jobConcern(job model.FailedJob) concern {
	c := concern{Badge: web.Badge{Text: "Import failed", Tone: "bad"}, Title: web.Path(job.ArchivalGroup), Time: job.DateFinished}
	if len(job.Errors) > 0 {
		c.Detail = fmt.Sprintf("%.300s", job.Errors[0].Message)
	}
	if job.ErrorCount > 1 {
		c.Detail += " (and " + web.Count(job.ErrorCount-1, "more error") + ")"
	}
	if job.Deposit != "" {
		c.URL = r.To("deposits/" + names.Base(job.Deposit) + "/import/" + job.JobID)
	} else {
		c.Detail += " The job's result is at " + job.ID
	}
	return c
}

func (r *request) requestConcerns() (found []concern, err error) {
	queue, err := r.queue()
	queue = slices.DeleteFunc(queue, func(q queued) bool { return !q.Open })
	for _, q := range queue[:min(len(queue), homeConcerns)] {
		c := concern{web.Badge{Text: "To approve", Tone: "warn"}, q.Kind + ": " + q.Subject, fmt.Sprintf("%s asks: %.300s", q.By, q.Reason), r.To("requests"), q.Asked}
		if q.Error != "" {
			c.Badge, c.Detail = web.Badge{Text: "Request failed", Tone: "bad"}, q.Error
		}
		found = append(found, c)
	}
	if more := len(queue) - homeConcerns; more > 0 {
		found = append(found, concern{Badge: web.Badge{Text: "To approve", Tone: "warn"}, Title: web.Count(more, "more request"), URL: r.To("requests")})
	}
	return found, err
}

// formatBars joins the content types that have one everyday name, and then the smallest.
func formatBars(formats []model.FormatHolding) (bars []bar) {
	rest := bar{Label: web.Format(model.OtherFormats)}
	for _, f := range formats {
		label, into := web.Format(f.ContentType), &rest
		if i := slices.IndexFunc(bars, func(b bar) bool { return b.Label == label }); i >= 0 {
			into = &bars[i]
		} else if len(bars) < homeFormats-1 && label != rest.Label {
			bars = append(bars, bar{Label: label})
			into = &bars[len(bars)-1]
		}
		into.Files, into.Bytes = into.Files+f.Files, into.Bytes+f.Bytes
	}
	slices.SortStableFunc(bars, func(a, b bar) int { return cmp.Compare(b.Bytes, a.Bytes) })
	if rest.Files > 0 {
		bars = append(bars, rest)
	}
	return scale(bars, func(b bar) int64 { return b.Bytes })
}

func sizeBars(sizes []model.SizeHolding) (bars []bar) {
	for i, s := range sizes {
		label := web.Size(s.From) + " or more"
		if i == 0 && len(sizes) > 1 {
			label = "Under " + web.Size(sizes[1].From)
		} else if i+1 < len(sizes) {
			label = web.Size(s.From) + " to " + web.Size(sizes[i+1].From)
		}
		bars = append(bars, bar{Label: label, Files: s.Files, Bytes: s.Bytes})
	}
	return scale(bars, func(b bar) int64 { return int64(b.Files) })
}

// scale gives each bar its width. One that measures anything can be seen.
func scale(bars []bar, measure func(bar) int64) []bar {
	longest := int64(1)
	for _, b := range bars {
		longest = max(longest, measure(b))
	}
	for i, b := range bars {
		bars[i].Width = fmt.Sprintf("%.1f%%", max(100*float64(measure(b))/float64(longest), min(float64(measure(b)), 0.6)))
	}
	return bars
}
