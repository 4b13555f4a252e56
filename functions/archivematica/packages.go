package archivematica

import (
	"cmp"
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/muniment-archive/muniment/shared/archivematica/operations"
	"github.com/muniment-archive/muniment/shared/archivematica/pointer"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/archivematica/tastypie"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/route"
)

func listPackages(c *call) error {
	l, err := c.lister("file")
	if err != nil {
		return err
	}
	var byClass, others []tastypie.Filter
	for _, f := range l.filters {
		if id := f.UUID(); id != "" {
			return l.sendOne(id)
		}
		if slices.Contains([]string{"package_type", "status", "current_location"}, f.Path[0]) {
			byClass = append(byClass, f)
		} else {
			others = append(others, f)
		}
	}
	selection := registry.Selection{Class: func(class registry.Class) (bool, error) {
		return tastypie.Match(byClass, object{"package_type": class.Type, "status": class.Status, "current_location": c.uri("location", class.Location)}, l.load)
	}}
	if len(others) > 0 {
		selection.Package = func(p *registry.Package) (bool, error) {
			return tastypie.Match(others, object{"uuid": p.UUID, "stored_date": tastypie.At(p.Stored), "related_packages": c.uris("file", p.Related)}, l.load)
		}
	}
	packages, total, err := registry.ListPackages(c.ctx, c.Host, selection, l.Meta.Offset, l.Meta.Limit)
	if err != nil {
		return err
	}
	l.Meta.Total = total
	for i := range packages {
		shown, err := c.showPackage(&packages[i])
		if err != nil {
			return err
		}
		l.Objects = append(l.Objects, shown)
	}
	return l.send()
}

func (l *lister) sendOne(id string) error {
	shown, err := l.load("file", id)
	if err == nil && shown != nil {
		err = l.offer(shown)
	}
	if err != nil {
		return err
	}
	return l.send()
}

func getPackage(c *call) error { return c.get("file") }

// maxAttributes bounds misc_attributes, which is part of a package's record.
const maxAttributes = 16 << 10

func readSubmission(b *body) (s operations.Submission) {
	s.UUID, s.Type, s.Pipeline, s.Size = b.text("uuid"), b.text("package_type"), b.ref("origin_pipeline", "pipeline"), b.number("size")
	s.From = registry.Spot{Location: b.ref("origin_location", "location"), Path: b.text("origin_path")}
	s.To = registry.Spot{Location: b.ref("current_location", "location"), Path: b.text("current_path")}
	s.Subtype, s.Related = b.text("aip_subtype"), b.ref("related_package_uuid", "file")
	if b.read("misc_attributes", "an object", &s.Attributes); len(b.fields["misc_attributes"]) > maxAttributes {
		b.fail(fault.New(fault.Invalid, "misc_attributes is larger than the limit of %d bytes", maxAttributes))
	}
	for _, kind := range []string{"event", "agent"} {
		var raw []json.RawMessage
		b.read(kind+"s", "a list", &raw)
		nodes, err := pointer.ParseNodes(kind, raw)
		s.Provenance = append(s.Provenance, nodes...)
		b.fail(err)
	}
	if len(b.fields["events"])+len(b.fields["agents"]) > pointer.MaxSize/4 {
		b.fail(fault.New(fault.TooLarge, "the events and agents are larger than the limit of %d bytes", pointer.MaxSize/4))
	}
	return s
}

func store(c *call) error {
	b := c.body(maxBody)
	b.require("package_type", "current_location", "origin_pipeline")
	s := readSubmission(b)
	if b.err != nil {
		return b.err
	}
	j, err := operations.Store(c.ctx, c.Host, c.user.Name, s)
	if err == nil && j.ID != 0 {
		if c.wantsAsync() {
			return c.accepted(j)
		}
		_, err = c.wait(j)
	}
	if err != nil {
		return err
	}
	shown, err := c.show("file", j.Package)
	if err != nil {
		return err
	}
	return b.created(shown)
}

func finishReingest(c *call) error {
	p, err := c.pkg()
	if err != nil {
		return err
	}
	b := c.body(maxBody)
	b.require("reingest", "origin_location", "origin_path", "origin_pipeline")
	s := readSubmission(b)
	if s.To.Location = cmp.Or(s.To.Location, p.Location); b.err != nil {
		return b.err
	}
	j, err := operations.FinishReingest(c.ctx, c.Host, c.user.Name, p, s)
	if err != nil {
		return err
	}
	if c.wantsAsync() {
		return c.accepted(j)
	}
	if j, err = c.wait(j); err != nil {
		return err
	}
	shown, err := c.show("file", p.UUID)
	if err != nil {
		return err
	}
	if j.Result != "" {
		shown["message"] = j.Result
	}
	return c.OK(b.echo(shown))
}

func patchPackage(c *call) error {
	p, err := c.pkg()
	if err != nil {
		return err
	}
	b := c.body(route.MaxBody)
	if _, ok := b.fields["reingest"]; !ok || len(b.fields) > 1 {
		b.fail(fault.New(fault.Invalid, `PATCH takes only {"reingest": null}`))
	}
	if b.err != nil {
		return b.err
	}
	if p, err = operations.CancelReingest(c.ctx, c.Host, p.UUID); err != nil {
		return err
	}
	shown, err := c.showPackage(p)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusAccepted, shown)
}

// formOrJSON reads one field of a small body in either form, or of the query.
func (c *call) formOrJSON() (func(name string) string, error) {
	if strings.HasPrefix(strings.ToLower(c.Request.Header.Get("Content-Type")), "multipart/form-data") {
		c.Request.Body = http.MaxBytesReader(nil, c.Request.Body, route.MaxBody)
		return c.Request.FormValue, nil
	}
	data, err := io.ReadAll(io.LimitReader(c.Request.Body, route.MaxBody))
	if err != nil {
		return nil, fault.New(fault.Invalid, "the body could not be read: %w", err)
	}
	form, _ := url.ParseQuery(string(data)) // what is not a form has none of the fields
	c.Request.Body = io.NopCloser(strings.NewReader(string(data)))
	b := c.body(route.MaxBody)
	return func(name string) string { return cmp.Or(b.text(name), form.Get(name), c.query.Get(name)) }, nil
}

func move(c *call) error {
	p, err := c.pkg()
	if err != nil {
		return err
	}
	field, err := c.formOrJSON()
	if err != nil {
		return err
	}
	to := tastypie.ID(field("location_uuid"))
	if to == "" {
		return fault.New(fault.Invalid, "All of these fields must be provided: location_uuid")
	}
	j, err := operations.Move(c.ctx, c.Host, c.user.Name, p, to)
	if err != nil {
		return err
	}
	return c.accepted(j)
}

func startReingest(c *call) error {
	p, err := c.pkg()
	if err != nil {
		return err
	}
	b := c.body(route.MaxBody)
	b.require("pipeline", "reingest_type")
	pipeline, kind, config := b.ref("pipeline", "pipeline"), b.text("reingest_type"), b.text("processing_config")
	if b.err != nil {
		return b.err
	}
	if !p.IsAIP() {
		return withStatus(http.StatusMethodNotAllowed, "Package with type %s cannot be re-ingested.", p.Type)
	}
	j, err := operations.Reingest(c.ctx, c.Host, c.user.Name, p, pipeline, kind, config)
	if fault.Is(err, fault.NotFound) {
		return withStatus(http.StatusPreconditionFailed, "%s", err)
	} else if err != nil {
		return err
	}
	if c.wantsAsync() {
		return c.accepted(j)
	}
	if j, err = c.wait(j); err != nil {
		return err
	}
	return c.JSON(http.StatusAccepted, showReingest(j))
}

func showReingest(j *registry.Job) object {
	return object{"error": false, "status_code": http.StatusAccepted, "reingest_uuid": j.Result, "message": "Package " + j.Package + " sent to pipeline " + j.Pipeline + " for re-ingest"}
}

func getAsync(c *call) error {
	id, err := strconv.ParseUint(c.Param("id"), 10, 31)
	if err != nil {
		return c.text(http.StatusNotFound, "")
	}
	j, err := registry.LoadJob(c.ctx, c.Host, int(id))
	return c.detail(err, func() (_ object, err error) {
		shown := object{
			"id": j.ID, "resource_uri": c.jobURI(j), "completed": j.Ended(), "was_error": j.Ended() && j.Error != "",
			"created_time": tastypie.At(j.Created), "updated_time": tastypie.At(cmp.Or(j.Completed, j.Created)), "completed_time": tastypie.At(j.Completed),
		}
		if j.Ended() && j.Error != "" {
			shown["error"] = j.Error
		} else if j.Ended() {
			shown["result"], err = c.result(j)
		}
		return shown, err
	})
}

// result is what the synchronous call would have answered.
func (c *call) result(j *registry.Job) (any, error) {
	switch j.Kind {
	case registry.StoreJob, registry.MergeJob:
		return c.show("file", j.Package)
	case registry.FixityJob:
		return c.showVerdict(j.Package)
	case registry.ReingestJob:
		return showReingest(j), nil
	case registry.MoveJob:
		return "Package moved successfully", nil
	case registry.CopyJob:
		return copiedMessage, nil
	}
	return cmp.Or(j.Result, "Done"), nil
}
