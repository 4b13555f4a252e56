package openapi

import (
	"encoding"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/muniment-archive/muniment/shared/model"
	"github.com/muniment-archive/muniment/shared/route"
)

// Schema is the part of OpenAPI 3.0's schemas that Go types need. The zero value allows anything.
type Schema struct {
	Ref        string             `json:"$ref,omitempty"`
	Type       string             `json:"type,omitempty"`
	Format     string             `json:"format,omitempty"`
	Nullable   bool               `json:"nullable,omitempty"`
	Enum       []string           `json:"enum,omitempty"`
	Required   []string           `json:"required,omitempty"`
	Properties map[string]*Schema `json:"properties,omitempty"`
	// AdditionalProperties is false or a schema.
	AdditionalProperties any       `json:"additionalProperties,omitempty"`
	Items                *Schema   `json:"items,omitempty"`
	AllOf                []*Schema `json:"allOf,omitempty"`
	OneOf                []*Schema `json:"oneOf,omitempty"`
}

// direction says which way a body travels. A reply has exactly the fields of its type. A request
// may leave any out, and may have others, so its types have schemas of their own.
type direction string

const (
	reply   direction = ""
	request direction = "Input"
)

// enums has the values of those fields in replies that clients act on, by type and field.
var enums = map[string][]string{
	"Container.type":               {model.TypeRepositoryRoot, model.TypeContainer, model.TypeArchivalGroup},
	"Binary.type":                  {model.TypeBinary},
	"ResourceHit.type":             {model.TypeContainer, model.TypeArchivalGroup, model.TypeBinary},
	"Activity.type":                {model.ActivityCreate, model.ActivityUpdate, model.ActivityDelete},
	"Deposit.type":                 {model.TypeDeposit},
	"Deposit.template":             {model.TemplateNone, model.TemplateRootLevel, model.TemplateBagIt},
	"Deposit.status":               {model.DepositNew, model.DepositExporting, model.DepositPreserved, model.DepositError, model.DepositArchived},
	"ImportJobResult.status":       {model.StatusWaiting, model.StatusRunning, model.StatusCompleted, model.StatusCompletedWithErrors},
	"ProcessPipelineResult.status": {model.StatusWaiting, model.StatusProcessing, model.StatusMetadataCreated, model.StatusCompleted, model.StatusCompletedWithErrors},
}

// nullLists are the lists and maps that a reply may have as null. All others are empty instead.
var nullLists = []string{"ImportJobResult.errors", "ProcessPipelineResult.errors", "Export.errors"}

// schemas collects the named types that a document refers to.
type schemas struct {
	named map[string]*Schema
	types map[string]reflect.Type
	// err is the first type that could not be described.
	err error
}

func (s *schemas) fail(format string, args ...any) *Schema {
	if s.err == nil {
		s.err = fmt.Errorf(format, args...)
	}
	return &Schema{}
}

func (s *schemas) ofBody(body any, way direction) *Schema {
	choices, several := body.(route.OneOf)
	if !several {
		return s.of(reflect.TypeOf(body), way)
	}
	schema := &Schema{}
	for _, choice := range choices {
		schema.OneOf = append(schema.OneOf, s.ofBody(choice, way))
	}
	return schema
}

func (s *schemas) of(t reflect.Type, way direction) *Schema {
	switch {
	case t.Kind() == reflect.Pointer:
		return s.of(t.Elem(), way)
	case t == reflect.TypeFor[model.Time](), t == reflect.TypeFor[time.Time]():
		return &Schema{Type: "string", Format: "date-time"}
	case t.Kind() == reflect.Interface, t == reflect.TypeFor[json.RawMessage]():
		return &Schema{Nullable: true}
	case t.Implements(reflect.TypeFor[json.Marshaler]()):
		return s.fail("%s writes its own JSON, so it needs a case in shared/openapi", t)
	case t.Kind() == reflect.String, t.Implements(reflect.TypeFor[encoding.TextMarshaler]()):
		return &Schema{Type: "string"}
	}
	switch zero := reflect.Zero(t); {
	case t.Kind() == reflect.Bool:
		return &Schema{Type: "boolean"}
	case zero.CanInt(), zero.CanUint():
		return &Schema{Type: "integer", Format: "int64"}
	case zero.CanFloat():
		return &Schema{Type: "number"}
	case t.Kind() == reflect.Slice && t.Elem().Kind() == reflect.Uint8:
		return &Schema{Type: "string", Format: "byte"}
	case t.Kind() == reflect.Slice:
		return &Schema{Type: "array", Items: s.of(t.Elem(), way)}
	case t.Kind() == reflect.Map:
		return &Schema{Type: "object", AdditionalProperties: s.of(t.Elem(), way)}
	case t.Kind() == reflect.Struct && t.Name() == "":
		return s.object(t, way)
	case t.Kind() == reflect.Struct:
		return s.reference(t, way)
	}
	return s.fail("%s cannot be written as JSON", t)
}

func (s *schemas) reference(t reflect.Type, way direction) *Schema {
	name := t.Name() + string(way)
	if known, ok := s.types[name]; !ok {
		s.types[name] = t // first, since a type can hold itself
		s.named[name] = s.object(t, way)
		// The model's types that read their own JSON also take a string.
		if way == request && reflect.PointerTo(t).Implements(reflect.TypeFor[json.Unmarshaler]()) {
			s.named[name] = &Schema{OneOf: []*Schema{s.named[name], {Type: "string"}}}
		}
	} else if known != t {
		return s.fail("%s and %s would both be the schema %s; rename one", known, t, name)
	}
	return &Schema{Ref: "#/components/schemas/" + name}
}

func (s *schemas) object(t reflect.Type, way direction) *Schema {
	schema := &Schema{Type: "object", Properties: map[string]*Schema{}}
	if way == reply {
		schema.AdditionalProperties = false
	}
	for _, field := range reflect.VisibleFields(t) {
		name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
		if !field.IsExported() || name == "-" || field.Anonymous && name == "" {
			continue
		}
		if name == "" {
			name = field.Name
		}
		property, key := s.of(field.Type, way), t.Name()+"."+name
		always := !strings.Contains(options, "omitzero") && (!strings.Contains(options, "omitempty") || field.Type.Kind() == reflect.Struct)
		if way == request || always && (field.Type.Kind() == reflect.Pointer || slices.Contains(nullLists, key)) {
			// OpenAPI 3.0 ignores whatever stands beside a reference.
			if property.Ref != "" {
				property = &Schema{AllOf: []*Schema{property}}
			}
			property.Nullable = true
		}
		if way == reply {
			if property.Enum = enums[key]; always {
				schema.Required = append(schema.Required, name)
			}
		}
		schema.Properties[name] = property
	}
	return schema
}
