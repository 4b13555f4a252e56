package tastypie

import "strings"

// The types of field.
const (
	String   = "string"
	Integer  = "integer"
	Boolean  = "boolean"
	Datetime = "datetime"
	Dict     = "dict"
	Related  = "related"
)

// Field describes one of a resource's fields.
type Field struct {
	Type, Help string
	// Related is the kind of resource that it refers to.
	Related                          string
	Many, Filter, Nullable, ReadOnly bool
}

// Resource describes a kind of resource.
type Resource struct {
	ListMethods, DetailMethods []string
	Fields                     map[string]Field
}

var (
	uuidField = Field{Type: String, Help: "Unique identifier.", Filter: true}
	uriField  = Field{Type: String, Help: "This resource's URI.", ReadOnly: true}
	usedField = Field{Type: Integer, Help: "Bytes that its packages take.", Filter: true, ReadOnly: true}
)

// Resources describes each kind of resource, by its name in paths.
var Resources = map[string]Resource{
	"pipeline": {[]string{"get", "post"}, []string{"get", "patch"}, map[string]Field{
		"uuid": uuidField, "resource_uri": uriField,
		"description": {Type: String, Help: "What people call the pipeline.", Filter: true},
		"remote_name": {Type: String, Help: "Host or URL of the pipeline's own API."},
	}},
	"space": {[]string{"get", "post"}, []string{"get"}, map[string]Field{
		"uuid": uuidField, "resource_uri": uriField, "used": usedField,
		"access_protocol": {Type: String, Help: "FS or S3. The repository's own space is OCFL.", Filter: true},
		"path":            {Type: String, Help: "Absolute path of the folder, or a prefix in the bucket.", Filter: true},
		"size":            {Type: Integer, Help: "Most bytes that its packages may take.", Filter: true, Nullable: true},
		"verified":        {Type: Boolean, Help: "Always false.", Filter: true, ReadOnly: true},
		"last_verified":   {Type: Datetime, Help: "Always null.", Nullable: true, ReadOnly: true},
	}},
	"location": {[]string{"get", "post"}, []string{"get", "post"}, map[string]Field{
		"uuid": uuidField, "resource_uri": uriField, "used": usedField,
		"description":   {Type: String, Help: "What people call the location.", Filter: true},
		"enabled":       {Type: Boolean, Help: "Whether it can be used."},
		"path":          {Type: String, Help: "The space's path joined to relative_path.", ReadOnly: true},
		"pipeline":      {Type: Related, Help: "Pipelines that use it.", Related: "pipeline", Many: true, Filter: true},
		"purpose":       {Type: String, Help: "AR, AS, BL, CP, DS, RP, SD, SS or TS.", Filter: true},
		"quota":         {Type: Integer, Help: "Most bytes that its packages may take.", Filter: true, Nullable: true},
		"relative_path": {Type: String, Help: "Path below the space's.", Filter: true},
		"space":         {Type: Related, Help: "Space that it is in.", Related: "space", Filter: true},
	}},
	"file": {[]string{"get", "post"}, []string{"get", "put", "patch"}, map[string]Field{
		"uuid": uuidField, "resource_uri": uriField,
		"current_full_path":  {Type: String, Help: "The location's path joined to current_path.", ReadOnly: true},
		"current_location":   {Type: Related, Help: "Location that holds it.", Related: "location", Filter: true},
		"current_path":       {Type: String, Help: "Path below the location's."},
		"encrypted":          {Type: Boolean, Help: "Always false.", ReadOnly: true},
		"misc_attributes":    {Type: Dict, Help: "The client's own attributes, and reingest_pipeline."},
		"origin_pipeline":    {Type: Related, Help: "Pipeline that made it.", Related: "pipeline", Nullable: true},
		"package_type":       {Type: String, Help: "AIP, AIC, DIP, SIP, transfer, file or deposit.", Filter: true},
		"related_packages":   {Type: Related, Help: "Packages made with it.", Related: "file", Many: true, Filter: true},
		"replicas":           {Type: Related, Help: "Its replicas.", Related: "file", Many: true, ReadOnly: true},
		"replicated_package": {Type: Related, Help: "Package that it is a replica of.", Related: "file", Nullable: true, ReadOnly: true},
		"size":               {Type: Integer, Help: "Bytes in its files."},
		"status":             {Type: String, Help: "Such as UPLOADED or DEL_REQ.", Filter: true, ReadOnly: true},
		"stored_date":        {Type: Datetime, Help: "When it was stored, in UTC.", Filter: true, Nullable: true, ReadOnly: true},
	}},
	"async": {[]string{}, []string{"get"}, map[string]Field{
		"resource_uri":   uriField,
		"id":             {Type: Integer, Help: "The task's number.", ReadOnly: true},
		"completed":      {Type: Boolean, Help: "Whether it has ended.", ReadOnly: true},
		"was_error":      {Type: Boolean, Help: "Whether it failed.", ReadOnly: true},
		"created_time":   {Type: Datetime, Help: "When it was accepted.", ReadOnly: true},
		"updated_time":   {Type: Datetime, Help: "When it last changed.", ReadOnly: true},
		"completed_time": {Type: Datetime, Help: "When it ended.", Nullable: true, ReadOnly: true},
	}},
}

// Schema returns what <resource>/schema/ answers. The root is the API's, such as /api/v2/.
func (r Resource) Schema(root string) Object {
	fields, filtering := Object{}, Object{}
	for name, f := range r.Fields {
		field := Object{
			"blank": f.Nullable, "default": "No default provided.", "help_text": f.Help, "nullable": f.Nullable, "primary_key": false,
			"readonly": f.ReadOnly, "type": f.Type, "unique": name == "uuid", "verbose_name": strings.ReplaceAll(name, "_", " "),
		}
		level := 1
		if f.Related != "" {
			if level, field["related_schema"], field["related_type"] = 2, root+f.Related+"/schema/", "to_one"; f.Many {
				field["related_type"] = "to_many"
			}
		}
		if fields[name] = field; f.Filter {
			filtering[name] = level
		}
	}
	return Object{
		"allowed_detail_http_methods": r.DetailMethods, "allowed_list_http_methods": r.ListMethods,
		"default_format": "application/json", "default_limit": DefaultLimit, "fields": fields, "filtering": filtering,
	}
}
