package archivematica

import (
	"encoding/json"
	"fmt"
	"net/http"
	"path"
	"slices"

	"github.com/muniment-archive/muniment/shared/archivematica/dashboard"
	"github.com/muniment-archive/muniment/shared/archivematica/operations"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/route"
)

func refuseContents(c *call, status int, message string) error {
	return c.JSON(status, object{"success": false, "error": message})
}

func getContents(c *call) error {
	p, err := c.pkg()
	if err != nil {
		return err
	}
	contents, err := registry.Contents(c.ctx, c.Host, p.UUID)
	if err != nil {
		return err
	}
	type file struct {
		ID        string `json:"source_id"`
		Name      string `json:"name"`
		Package   string `json:"source_package"`
		Checksum  string `json:"checksum"`
		Accession string `json:"accessionid"`
		Origin    string `json:"origin"`
	}
	files := make([]file, len(contents))
	for i, f := range contents {
		files[i] = file{ID: f.FileUUID, Name: f.Path, Package: f.SIPUUID, Accession: f.Accession, Origin: f.Origin}
	}
	return c.OK(object{"success": true, "package": p.UUID, "files": files})
}

// putContents replaces the entry of a file that is sent again, so that a repeated call adds nothing.
// givenFile is an item of PUT contents/. A map for each would take ten times the body's size.
type givenFile struct {
	Path      givenText `json:"relative_path"`
	FileUUID  givenText `json:"fileuuid"`
	Accession givenText `json:"accessionid"`
	SIPUUID   givenText `json:"sipuuid"`
	Origin    givenText `json:"origin"`
}

// givenText tells a field that is null, and so empty, from one that is absent.
type givenText struct {
	text  string
	given bool
}

func (g *givenText) UnmarshalJSON(data []byte) error {
	g.given = true
	return json.Unmarshal(data, &g.text)
}

func (f givenFile) content(number int) (registry.Content, error) {
	keys := []string{"relative_path", "fileuuid", "accessionid", "sipuuid", "origin"}
	for i, field := range []givenText{f.Path, f.FileUUID, f.Accession, f.SIPUUID, f.Origin} {
		if !field.given {
			return registry.Content{}, fault.New(fault.Invalid, "file %d lacks the key %s", number, keys[i])
		}
	}
	return registry.Content{Path: f.Path.text, FileUUID: f.FileUUID.text, SIPUUID: f.SIPUUID.text, Accession: f.Accession.text, Origin: f.Origin.text}, nil
}

func putContents(c *call) error {
	p, err := c.pkg()
	if err != nil {
		return err
	}
	var given []givenFile
	if err := c.Decode(&given, route.MaxListBody); err != nil {
		return err
	}
	if given == nil {
		return fault.New(fault.Invalid, "the body must be a JSON array of files")
	} else if len(given) == 0 {
		return c.OK(object{"success": true, "message": "No file objects were provided"})
	}
	added, sent := make([]registry.Content, len(given)), map[[2]string]bool{}
	for i, f := range given {
		if added[i], err = f.content(i + 1); err != nil {
			return err
		}
		sent[[2]string{added[i].Path, added[i].FileUUID}] = true
	}
	if err := registry.ChangeContents(c.ctx, c.Host, p.UUID, func(files []registry.Content) []registry.Content {
		return append(slices.DeleteFunc(files, func(f registry.Content) bool { return sent[[2]string{f.Path, f.FileUUID}] }), added...)
	}); err != nil {
		return err
	}
	return c.JSON(http.StatusCreated, object{"success": true, "message": fmt.Sprintf("%d files created in package %s", len(added), p.UUID)})
}

func deleteContents(c *call) error {
	p, err := c.pkg()
	if err == nil {
		err = registry.ChangeContents(c.ctx, c.Host, p.UUID, func([]registry.Content) []registry.Content { return nil })
	}
	if err != nil {
		return err
	}
	return c.NoContent()
}

func findFiles(c *call) error {
	field, err := c.formOrJSON()
	if err != nil {
		return err
	}
	wanted := registry.Content{Path: field("relative_path"), FileUUID: field("fileuuid"), SIPUUID: field("sipuuid"), Accession: field("accessionid")}
	if wanted == (registry.Content{}) {
		return fault.New(fault.Invalid, "give at least one of relative_path, fileuuid, accessionid and sipuuid")
	}
	found, err := registry.FindContents(c.ctx, c.Host, wanted)
	if err != nil {
		return err
	}
	if len(found) == 0 {
		return fault.New(fault.NotFound, "no indexed file matches")
	}
	files := make([]object, len(found))
	for i, f := range found {
		files[i] = object{
			"relative_path": f.Path, "filename": path.Base(f.Path), "file_extension": path.Ext(f.Path),
			"fileuuid": f.FileUUID, "sipuuid": f.SIPUUID, "accessionid": f.Accession, "origin": f.Origin,
		}
	}
	return c.OK(files)
}

func reindex(c *call) error {
	p, err := c.pkg()
	if err != nil {
		return err
	}
	site, err := registry.LoadSite(c.ctx, c.Host, p.Location)
	if err != nil {
		return err
	}
	if p.Type != registry.Transfer || site.Purpose != registry.Backlog {
		return fault.New(fault.Invalid, "only a transfer in a backlog location can be indexed")
	}
	files, err := operations.IndexTransfer(c.ctx, c.Host, p)
	if err != nil {
		return err
	}
	return c.OK(object{"error": false, "message": fmt.Sprintf("Files indexed: %d", files)})
}

// sendCallbacks tells the source of each deposited file in an AIP that it is stored. A file whose callback fails is told of next time.
func sendCallbacks(c *call) error {
	p, err := c.pkg()
	if err != nil {
		return err
	}
	callbacks, err := registry.Callbacks(c.ctx, c.Host, registry.PostStore)
	var stored []registry.Fetched
	if err == nil && len(callbacks) > 0 {
		stored, err = operations.StoredFetches(c.ctx, c.Host, p)
	}
	if err != nil {
		return err
	}
	var failed []string
	for _, file := range stored {
		before := len(failed)
		for _, callback := range callbacks {
			if called, err := dashboard.Call(c.ctx, c.Host, callback, map[string]string{"source_id": file.Source}); err != nil {
				c.Host.Log.WarnContext(c.ctx, "a callback failed", "error", err.Error())
				failed = append(failed, called)
			}
		}
		if len(failed) == before {
			if err := c.Host.Table.Write(c.ctx, file.Delete()); err != nil {
				return err
			}
		}
	}
	if len(failed) > 0 {
		return c.JSON(http.StatusInternalServerError, object{"message": fmt.Sprintf("Failed to POST %d responses to callback URI", len(failed)), "failure_count": len(failed), "callback_uris": failed})
	}
	return c.NoContent()
}
