// Package apicheck holds replies to the OpenAPI documents, by a validator that is independent of their writer.
package apicheck

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"mime"
	"net/http"
	"strings"

	"github.com/getkin/kin-openapi/openapi3"

	"github.com/muniment-archive/muniment/shared/openapi"
	"github.com/muniment-archive/muniment/shared/route"
)

// Checker checks one API's replies.
type Checker struct {
	Document *openapi3.T
	mux      *route.Mux
}

// New reads an API's document, which must be valid. The routes only match requests to its
// paths, since OpenAPI has no parameter that spans slashes.
func New(ctx context.Context, api route.API, routes []route.Route, document []byte) (*Checker, error) {
	loaded, err := openapi3.NewLoader().LoadFromData(document)
	if err == nil {
		err = loaded.Validate(ctx)
	}
	if err != nil {
		return nil, fmt.Errorf("the %s API's OpenAPI document: %w", api, err)
	}
	return &Checker{loaded, route.NewMux(nil, api, routes)}, nil
}

// Check refuses a reply that the document does not allow. Body is nil unless the reply is JSON.
func (c *Checker) Check(request *http.Request, response *http.Response, body []byte) error {
	var allowed *openapi3.ResponseRef
	switch found, _, _ := c.mux.Find(request.Method, request.URL.EscapedPath()); {
	case found == nil && response.StatusCode < http.StatusBadRequest && request.Method != http.MethodOptions:
		return errors.New("no route has this path and method")
	case found == nil:
		allowed = c.Document.Components.Responses["Problem"]
	case found.Summary == "":
		return nil
	default:
		path := c.Document.Paths.Value(openapi.Path(found))
		if path == nil || path.GetOperation(found.Method) == nil {
			return fmt.Errorf("the OpenAPI document lacks the route %s", found.Name)
		}
		if allowed = path.GetOperation(found.Method).Responses.Status(response.StatusCode); allowed == nil {
			return fmt.Errorf("the Doc of the route %s does not have this status", found.Name)
		}
	}
	if request.Method == http.MethodHead || request.Method == http.MethodOptions {
		return nil
	}
	return checkBody(allowed.Value, response.Header.Get("Content-Type"), body)
}

func checkBody(allowed *openapi3.Response, contentType string, body []byte) error {
	if len(allowed.Content) == 0 {
		if len(body) > 0 {
			return errors.New("the document has no body for this reply")
		}
		return nil
	}
	kind, _, _ := mime.ParseMediaType(contentType)
	content := allowed.Content.Get(kind)
	if content == nil {
		return fmt.Errorf("the document does not have the content type %q for this reply", contentType)
	}
	if body == nil || content.Schema.Value.Format == "binary" {
		return nil
	}
	var value any
	if err := json.Unmarshal(body, &value); err != nil {
		return err
	}
	if err := content.Schema.Value.VisitJSON(value, openapi3.SetSchemaErrorMessageCustomizer(brief)); err != nil {
		return fmt.Errorf("the reply does not fit its schema: %w", err)
	}
	return nil
}

// brief leaves out the schema and the value, which the validator would print whole.
func brief(err *openapi3.SchemaError) string {
	message := "/" + strings.Join(err.JSONPointer(), "/") + ": " + err.Reason
	if err.Origin != nil {
		message += ": " + err.Origin.Error()
	}
	return message
}
