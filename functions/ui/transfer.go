package ui

import (
	"encoding/json"
	"net/http"

	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/route"
)

// transferActions are the calls of the upload script, which has a session but no token.
func transferActions() map[string]handler {
	pass := func(path string, replies bool) handler {
		return func(r *request) error {
			var body, reply json.RawMessage
			if err := r.Decode(&body, route.MaxListBody); err != nil {
				return err
			}
			if path := "/deposits/" + r.ids[0] + path; !replies {
				return r.acknowledge(r.call(http.MethodPost, path, body, nil))
			} else if err := r.call(http.MethodPost, path, body, &reply); err != nil {
				return err
			}
			return r.OK(reply)
		}
	}
	return map[string]handler{
		"sign": pass("/uploads", true), "complete": pass("/uploads/complete", false), "abort": pass("/uploads/abort", false),
		"folders": pass("/folders", false), "describe": describeUploads,
	}
}

func (r *request) acknowledge(err error) error {
	if err != nil {
		return err
	}
	return r.NoContent()
}

// describeUploads adds to the METS what has arrived, with the digests that the browser made
// from the person's own copies. The import then checks every byte against those.
func describeUploads(r *request) error {
	var items []model.METSItem
	if err := r.Decode(&items, route.MaxListBody); err != nil {
		return err
	}
	d, _, err := r.deposit()
	if err != nil {
		return err
	}
	return r.acknowledge(r.addToMETS(model.Value(d.METSETag), items))
}
