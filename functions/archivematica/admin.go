package archivematica

import (
	"cmp"
	"maps"
	"net/http"

	"github.com/muniment-archive/muniment/shared/archivematica/holding"
	"github.com/muniment-archive/muniment/shared/archivematica/operations"
	"github.com/muniment-archive/muniment/shared/archivematica/registry"
	"github.com/muniment-archive/muniment/shared/auth"
	"github.com/muniment-archive/muniment/shared/fault"
	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/need"
	"github.com/muniment-archive/muniment/shared/route"
)

func adminRoutes() []route.Route {
	read, write := registry.ReadNeeds, registry.WriteNeeds
	return []route.Route{
		admin("list-keys", get, "/keys", listKeys, read, route.Doc{Summary: "List the Archivematica API's users", Reply: model.ArchivematicaKeyList{}}),
		admin("create-key", post, "/keys", createKey, write, route.Doc{
			Summary: "Give an Archivematica user an API key; the reply is the only place it is shown", Request: model.NewArchivematicaKey{}, Reply: model.ArchivematicaKey{}, Status: http.StatusCreated}),
		admin("delete-key", remove, "/keys/{id}", deleteKey, write, route.Doc{Summary: "End an Archivematica user's API key", Status: http.StatusNoContent}),
		admin("list-requests", get, "/requests", listRequests, read, route.Doc{
			Summary: "List Archivematica's deletion and recovery requests", Reply: model.ArchivematicaRequestList{},
			Query: []route.Param{{Name: "status", Type: "string", Description: "pending, running, approved or rejected"}}}),
		admin("decide", post, "/requests/{id}/decision", decide, operations.Needs, route.Doc{
			Summary: "Approve or reject another agent's request; an approval starts a job", Request: model.ArchivematicaDecision{}, Reply: model.ArchivematicaRequest{}}),
		admin("list-locations", get, "/locations", listSites, read, route.Doc{Summary: "List Archivematica's locations", Reply: model.ArchivematicaLocationList{}}),
		admin("patch-location", patch, "/locations/{id}", patchSite, write, route.Doc{
			Summary: "Change a location's quota, pipelines or replicators", Request: model.ArchivematicaLocationPatch{}, Reply: model.ArchivematicaLocation{}}),
		admin("list-callbacks", get, "/callbacks", listCallbacks, read, route.Doc{Summary: "List Archivematica's callbacks", Reply: model.ArchivematicaCallbackList{}}),
		admin("create-callback", post, "/callbacks", createCallback, write, route.Doc{
			Summary: "Add a callback", Request: model.ArchivematicaCallback{}, Reply: model.ArchivematicaCallback{}, Status: http.StatusCreated}),
		admin("delete-callback", remove, "/callbacks/{id}", deleteCallback, write, route.Doc{Summary: "Remove a callback", Status: http.StatusNoContent}),
		admin("register", post, "/registrations", register, need.Of(operations.Needs, holding.SpaceNeeds(need.Read)), route.Doc{
			Summary: "Register the packages in an existing store", Request: model.ArchivematicaRegistration{}, Reply: model.ArchivematicaJob{}, Status: http.StatusAccepted}),
		admin("get-job", get, "/jobs/{id}", getJob, need.Of(read, registry.NotesNeeds(need.Read)), route.Doc{Summary: "Get a registration, deletion or recovery job", Reply: model.ArchivematicaJob{}}),
	}
}

func admin(name, method, path string, handle func(*route.Call) error, needs need.Set, doc route.Doc) route.Route {
	return route.Route{
		API: route.Preservation, Name: "am-admin-" + name, Method: method, Path: "/archivematica" + path, Scope: auth.Admin, Needs: needs, Doc: doc,
		Handle: func(c *route.Call) error {
			if c.Principal.Confined() {
				return fault.New(fault.Forbidden, "%s is confined to some containers, and so cannot manage the Archivematica API", c.Principal.Agent)
			}
			c.Writer.Header().Set("Cache-Control", "no-store")
			return handle(c)
		},
	}
}

// each converts a list, which is never null.
func each[T, U any](list []T, convert func(*T) U) []U {
	converted := make([]U, len(list))
	for i := range list {
		converted[i] = convert(&list[i])
	}
	return converted
}

func keyModel(u *registry.User) model.ArchivematicaKey {
	return model.ArchivematicaKey{User: u.Name, Reviewer: u.Reviewer, Created: model.At(u.Created), CreatedBy: u.CreatedBy}
}

func listKeys(c *route.Call) error {
	users, err := registry.Users(c.Context(), c.Host)
	if err != nil {
		return err
	}
	return c.OK(model.ArchivematicaKeyList{URL: c.Host.ArchivematicaURL, Keys: each(users, keyModel)})
}

func createKey(c *route.Call) error {
	var wanted model.NewArchivematicaKey
	if err := c.Decode(&wanted, route.MaxBody); err != nil {
		return err
	}
	apiKey := cmp.Or(wanted.APIKey, registry.NewKey())
	user, err := registry.SaveUser(c.Context(), c.Host, registry.User{Name: wanted.User, Reviewer: wanted.Reviewer, CreatedBy: c.Principal.Agent}, apiKey, wanted.Replace)
	if err != nil {
		return err
	}
	reply := keyModel(user)
	reply.APIKey = apiKey
	return c.JSON(http.StatusCreated, reply)
}

func deleteKey(c *route.Call) error {
	if err := registry.DeleteUser(c.Context(), c.Host, c.Param("id")); err != nil {
		return err
	}
	return c.NoContent()
}

func siteModel(c *route.Call, s *registry.Site) (model.ArchivematicaLocation, error) {
	id, err := registry.DefaultLocation(c.Context(), c.Host, s.Purpose)
	if fault.Is(err, fault.NotFound) {
		err = nil
	}
	return model.ArchivematicaLocation{
		UUID: s.UUID, Purpose: s.Purpose, Protocol: s.Space.Protocol, Bucket: s.Space.Bucket, Path: s.Path(), Description: s.Description, Enabled: !s.Disabled,
		Default: id == s.UUID, Quota: s.Quota, Used: s.Used, Pipelines: append([]string{}, s.Pipelines...), Replicators: append([]string{}, s.Replicators...),
	}, err
}

func listSites(c *route.Call) error {
	sites, err := registry.Sites(c.Context(), c.Host)
	locations := make([]model.ArchivematicaLocation, len(sites))
	for i := 0; i < len(sites) && err == nil; i++ {
		locations[i], err = siteModel(c, &sites[i])
	}
	if err != nil {
		return err
	}
	return c.OK(model.ArchivematicaLocationList{Locations: locations})
}

func patchSite(c *route.Call) error {
	var wanted model.ArchivematicaLocationPatch
	if err := c.Decode(&wanted, route.MaxBody); err != nil {
		return err
	}
	site, err := registry.UpdateLocation(c.Context(), c.Host, c.Param("id"), wanted.Default, func(l *registry.Location) {
		l.Disabled = !*cmp.Or(wanted.Enabled, new(!l.Disabled))
		l.Quota, l.Pipelines, l.Replicators = *cmp.Or(wanted.Quota, &l.Quota), *cmp.Or(wanted.Pipelines, &l.Pipelines), *cmp.Or(wanted.Replicators, &l.Replicators)
	})
	if err != nil {
		return err
	}
	reply, err := siteModel(c, site)
	if err != nil {
		return err
	}
	return c.OK(reply)
}

func callbackModel(callback *registry.Callback) model.ArchivematicaCallback {
	headers := maps.Clone(callback.Headers)
	for name := range headers {
		headers[name] = "(hidden)"
	}
	return model.ArchivematicaCallback{ID: callback.UUID, Event: callback.Event, Method: callback.Method, URL: callback.URL, Body: callback.Body, Headers: headers, ExpectedStatus: callback.Expect}
}

func listCallbacks(c *route.Call) error {
	callbacks, err := registry.Callbacks(c.Context(), c.Host, "")
	if err != nil {
		return err
	}
	return c.OK(model.ArchivematicaCallbackList{Callbacks: each(callbacks, callbackModel)})
}

// maxCallback keeps a callback well inside a table item.
const maxCallback = 64 << 10

func createCallback(c *route.Call) error {
	var wanted model.ArchivematicaCallback
	if err := c.Decode(&wanted, maxCallback); err != nil {
		return err
	}
	callback, err := registry.CreateCallback(c.Context(), c.Host, wanted)
	if err != nil {
		return err
	}
	return c.JSON(http.StatusCreated, callbackModel(callback))
}

func deleteCallback(c *route.Call) error {
	if err := registry.DeleteCallback(c.Context(), c.Host, c.Param("id")); err != nil {
		return err
	}
	return c.NoContent()
}
