package fixity

import (
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/catalogue"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/fixity"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/names"
	"github.com/muniment-archive/muniment/shared/replica"
	"github.com/muniment-archive/muniment/shared/route"
	"github.com/muniment-archive/muniment/shared/table"
)

// findingsInHistory is how many of each event's findings a history lists.
const findingsInHistory = 1000

var getSummary = route.Route{
	API: route.Preservation, Name: "get-fixity", Method: http.MethodGet, Path: "/fixity", Scope: auth.Read, Needs: replica.LagNeeds,
	Doc: route.Doc{Summary: "Sum up damage, overdue checks and replica lag", Reply: model.FixitySummary{}},
	Handle: func(c *route.Call) error {
		summary, problems, err := fixity.Summarise(c.Context(), c.Host, c.Principal)
		if err != nil {
			return err
		}
		if summary.Problems, err = renderEvents(c, problems, 0); err != nil {
			return err
		}
		if summary.Replicas, err = replica.Lag(c.Context(), c.Host, c.Principal); err != nil {
			return err
		}
		return c.OK(summary)
	},
}

var getHistory = route.Route{
	API: route.Preservation, Name: "get-fixity-history", Method: http.MethodGet, Path: "/fixity/history/{path...}", Scope: auth.Read, Needs: fixity.HistoryNeeds,
	Doc: route.Doc{
		Summary: "Get an object's fixity checks and repairs, the latest first", Reply: model.FixityHistory{}, Media: []string{"application/xml"},
		Query: []route.Param{
			{Name: "format", Type: "string", Description: "`premis` gives a PREMIS 3 document, whose next page is in the Link header."},
			{Name: "limit", Type: "integer", Description: "The most events in a page, up to 100."},
			{Name: "before", Type: "string", Description: "Where to go on, as `next` gives it."},
		},
	},
	Handle: history,
}

func history(c *route.Call) error {
	path, err := c.ReachedPath()
	if err != nil {
		return err
	}
	format := strings.ToLower(c.Query("format"))
	if format != "" && format != "json" && format != "premis" {
		return fault.New(fault.Invalid, "format must be json or premis, not %.50q", format)
	}
	limit, err := c.QueryInt("limit", fixity.PageSize, 1, fixity.PageSize)
	if err != nil {
		return err
	}
	before, err := place(c, "before")
	if err != nil {
		return err
	}
	if len(path) > names.MaxRepositoryPath {
		return noObject(path)
	}
	page, err := fixity.History(c.Context(), c.Host, path, before, limit)
	if err != nil {
		return err
	}
	// What has been purged keeps its history.
	if row, err := catalogue.New(c.Host).Load(c.Context(), path); err != nil {
		return err
	} else if !row.Value.Exists() && len(page.Events) == 0 && before == "" {
		return noObject(path)
	}
	due, err := fixity.NextDue(c.Context(), c.Host, path)
	if err != nil {
		return err
	}
	reply := model.FixityHistory{Resource: names.ID(c.Base(), path), NextDue: model.At(due)}
	if reply.Events, err = renderEvents(c, page.Events, findingsInHistory); err != nil {
		return err
	}
	if page.Next != "" {
		query := url.Values{"before": {page.Next}, "limit": {strconv.Itoa(limit)}}
		if format == "premis" {
			query.Set("format", format)
		}
		reply.Next = c.Base() + "/fixity/history/" + names.Encode(path) + "?" + query.Encode()
		c.Writer.Header().Set("Link", "<"+reply.Next+`>; rel="next"`)
	}
	if format != "premis" {
		return c.OK(reply)
	}
	c.Writer.Header().Set("Content-Type", "application/xml; charset=utf-8")
	return fixity.WritePREMIS(c.Writer, &reply, page.Events)
}

func noObject(path string) error {
	return fault.New(fault.NotFound, "there is no Archival Group, container or tombstone at %q", path)
}

// place reads a parameter that says where a page begins.
func place(c *route.Call, name string) (string, error) {
	text := c.Query(name)
	if len(text) > table.MaxSort/2 || !utf8.ValidString(text) {
		return "", fault.New(fault.Invalid, "%s is not a place in the list; follow a reply's next link", name)
	}
	return text, nil
}

var submitCheck = route.Route{
	API: route.Preservation, Name: "submit-fixity-check", Method: http.MethodPost, Path: "/fixity/checks", Scope: auth.Storage, Needs: fixity.SubmitNeeds,
	Doc: route.Doc{Summary: "Start a fixity check, or with the admin scope a repair", Request: model.FixityRequest{}, Reply: model.FixityCheck{}, Status: http.StatusCreated},
	Handle: func(c *route.Call) error {
		var asked model.FixityRequest
		if err := c.Decode(&asked, route.MaxBody); err != nil {
			return err
		}
		path, err := requestedPath(asked.Path)
		if err != nil {
			return err
		}
		if err := c.Principal.RequirePath(path); err != nil {
			return err
		}
		if asked.Repair {
			if err := c.Principal.Require(auth.Admin); err != nil {
				return err
			}
		}
		// A path inside a group means the group, which must be the caller's too.
		if node, _, err := catalogue.New(c.Host).Nearest(c.Context(), path); err != nil {
			return err
		} else if node.Head > 0 && !c.Principal.Reaches(node.Path) {
			return c.Principal.RequirePath(node.Path)
		}
		check, err := fixity.Submit(c.Context(), c.Host, fixity.Submission{Path: path, Repair: asked.Repair, Agent: c.Principal.Agent})
		if err != nil {
			return err
		}
		reply := renderCheck(c, check)
		return c.Created(reply.ID, reply)
	},
}

func requestedPath(text string) (string, error) {
	if strings.HasPrefix(text, "http://") || strings.HasPrefix(text, "https://") {
		return names.FromID(text)
	}
	if text = strings.Trim(text, "/"); text == "" {
		return "", nil
	}
	return text, names.CheckPath(text)
}

var getCheck = route.Route{
	API: route.Preservation, Name: "get-fixity-check", Method: http.MethodGet, Path: "/fixity/checks/{id}", Scope: auth.Read, Needs: fixity.ReadNeeds,
	Doc: route.Doc{
		Summary: "Get a fixity check's progress or result", Reply: model.FixityCheck{},
		Query: []route.Param{{Name: "after", Type: "string", Description: "Where to go on in the problems, as `next` gives it."}},
	},
	Handle: func(c *route.Call) error {
		after, err := place(c, "after")
		if err != nil {
			return err
		}
		check, err := fixity.Load(c.Context(), c.Host, c.Param("id"))
		if err != nil {
			return err
		}
		if err := c.Principal.RequirePath(check.Path); err != nil {
			return err
		}
		reply, err := renderResult(c, check, after)
		if err != nil {
			return err
		}
		return c.OK(reply)
	},
}
