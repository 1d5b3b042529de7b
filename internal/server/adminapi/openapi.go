package adminapi

import (
	"cmp"
	"encoding"
	"net/http"
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"time"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/service/admin"
)

// These types are the part of OpenAPI 3.0 that the API needs.
type (
	openAPI struct {
		Version    string                             `json:"openapi"`
		Info       info                               `json:"info"`
		Paths      map[string]map[string]apiOperation `json:"paths"`
		Components components                         `json:"components"`
		Security   []map[string][]string              `json:"security"`
	}
	info struct {
		Title   string `json:"title"`
		Version string `json:"version"`
	}
	components struct {
		SecuritySchemes map[string]securityScheme `json:"securitySchemes"`
	}
	securityScheme struct {
		Type   string `json:"type"`
		Scheme string `json:"scheme"`
	}
	apiOperation struct {
		Summary     string          `json:"summary"`
		Parameters  []parameter     `json:"parameters,omitempty"`
		RequestBody *body           `json:"requestBody,omitempty"`
		Responses   map[string]body `json:"responses"`
	}
	parameter struct {
		Name     string  `json:"name"`
		In       string  `json:"in"`
		Required bool    `json:"required"`
		Schema   *schema `json:"schema"`
	}
	body struct {
		Description string           `json:"description"`
		Content     map[string]media `json:"content,omitempty"`
	}
	media struct {
		Schema *schema `json:"schema"`
	}
	schema struct {
		Type       string             `json:"type"`
		Format     string             `json:"format,omitempty"`
		Nullable   bool               `json:"nullable,omitempty"`
		Items      *schema            `json:"items,omitempty"`
		Properties map[string]*schema `json:"properties,omitempty"`
		Additional *schema            `json:"additionalProperties,omitempty"`
	}
)

var pathParameter = regexp.MustCompile(`\{(\w+)\}`)

func describe(operations []operation) openAPI {
	document := openAPI{
		Version:    "3.0.3",
		Info:       info{"Cardbridge admin API", "1"},
		Paths:      map[string]map[string]apiOperation{},
		Components: components{map[string]securityScheme{"token": {"http", "bearer"}}},
		Security:   []map[string][]string{{"token": {}}},
	}
	for _, o := range operations {
		path := prefix + o.path
		if document.Paths[path] == nil {
			document.Paths[path] = map[string]apiOperation{}
		}
		document.Paths[path][strings.ToLower(o.method)] = describeOperation(o)
	}
	return document
}

// queryTypes has the query parameters that are not strings.
var queryTypes = map[string]string{"offset": "integer", "limit": "integer", "force": "boolean"}

func describeOperation(o operation) apiOperation {
	described := apiOperation{Summary: o.summary, Responses: map[string]body{
		strconv.Itoa(o.status): bodyOf(http.StatusText(o.status), o.out),
		"default":              bodyOf("An error", reflect.TypeFor[problem]()),
	}}
	if in := bodyOf("What to set", o.in); in.Content != nil {
		described.RequestBody = &in
	}
	for _, match := range pathParameter.FindAllStringSubmatch(o.path, -1) {
		inPath := parameter{Name: match[1], In: "path", Required: true, Schema: &schema{Type: "string"}}
		described.Parameters = append(described.Parameters, inPath)
	}
	for _, name := range o.query {
		inQuery := parameter{Name: name, In: "query", Schema: &schema{Type: cmp.Or(queryTypes[name], "string")}}
		described.Parameters = append(described.Parameters, inQuery)
	}
	return described
}

func bodyOf(description string, t reflect.Type) body {
	switch t {
	case reflect.TypeFor[none]():
		return body{Description: description}
	case reflect.TypeFor[file]():
		return body{description, map[string]media{admin.CardMediaType: {&schema{Type: "string", Format: "binary"}}}}
	}
	return body{description, map[string]media{"application/json": {schemaOf(t)}}}
}

func schemaOf(t reflect.Type) *schema {
	kind := t.Kind()
	switch {
	case kind == reflect.Pointer:
		s := schemaOf(t.Elem())
		s.Nullable = true
		return s
	case t == reflect.TypeFor[time.Time]():
		return &schema{Type: "string", Format: "date-time"}
	case t == reflect.TypeFor[[]byte]():
		return &schema{Type: "string", Format: "byte"}
	case t == reflect.TypeFor[claims.Set]():
		return &schema{Type: "object", Additional: schemaOf(reflect.TypeFor[[]string]())}
	case kind == reflect.String, t.Implements(reflect.TypeFor[encoding.TextMarshaler]()):
		return &schema{Type: "string"}
	case kind == reflect.Bool:
		return &schema{Type: "boolean"}
	case kind == reflect.Slice:
		return &schema{Type: "array", Items: schemaOf(t.Elem())}
	case kind != reflect.Struct:
		return &schema{Type: "integer"}
	}
	s := &schema{Type: "object", Properties: map[string]*schema{}}
	for _, field := range reflect.VisibleFields(t) {
		if name, _, _ := strings.Cut(field.Tag.Get("json"), ","); name != "" && name != "-" {
			s.Properties[name] = schemaOf(field.Type)
		}
	}
	return s
}
