package epay

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"go.yaml.in/yaml/v3"

	"github.com/caddy-epay/caddy-epay/internal/api"
)

var (
	schemas sync.Mutex
	// The file allows fields that later releases may add. Here they are
	// forbidden, so that a field cannot go out undocumented.
	openAPI = sync.OnceValues(func() (map[string]any, *jsonschema.Compiler) {
		text, _ := os.ReadFile("docs/openapi.yaml")
		var doc map[string]any
		if err := yaml.Unmarshal(text, &doc); err != nil {
			panic(err)
		}
		for _, schema := range dig(doc, "components", "schemas") {
			schema := schema.(map[string]any)
			if schema["type"] == "object" && schema["additionalProperties"] == nil {
				schema["additionalProperties"] = false
			}
		}
		text, _ = json.Marshal(doc)
		resource, _ := jsonschema.UnmarshalJSON(bytes.NewReader(text))
		compiler := jsonschema.NewCompiler()
		compiler.AssertFormat()
		if err := compiler.AddResource("urn:api", resource); err != nil {
			panic(err)
		}
		return doc, compiler
	})
)

func dig(m map[string]any, keys ...string) map[string]any {
	for _, key := range keys {
		m, _ = m[key].(map[string]any)
	}
	return m
}

func validate(pointer string, body []byte) error {
	schemas.Lock()
	defer schemas.Unlock()
	_, compiler := openAPI()
	schema, err := compiler.Compile("urn:api#" + pointer)
	if err != nil {
		return err
	}
	value, err := jsonschema.UnmarshalJSON(bytes.NewReader(body))
	if err != nil {
		return err
	}
	return schema.Validate(value)
}

func conforms(t *testing.T, pointer string, body []byte) {
	t.Helper()
	if err := validate(pointer, body); err != nil {
		t.Errorf("%.500s is not as docs/openapi.yaml says: %v", body, err)
	}
}

var pathID = regexp.MustCompile(`^(/\w+/)[^/]+`)

func answerConforms(t *testing.T, r reply) {
	t.Helper()
	path := strings.TrimPrefix(r.Request.URL.Path, "/epay/v1")
	path = strings.Replace(pathID.ReplaceAllString(path, "$1{id}"), "payments/{id}", "payments/{invoice}", 1)
	path = regexp.MustCompile(`/refunds/.+/void$`).ReplaceAllString(path, "/refunds/{reference}/void")
	method, status, escape := strings.ToLower(r.Request.Method), fmt.Sprint(r.StatusCode), strings.NewReplacer("/", "~1").Replace
	doc, _ := openAPI()
	pointer := "/paths/" + escape(path) + "/" + method + "/responses/" + status
	if ref, ok := dig(doc, "paths", path, method, "responses", status)["$ref"].(string); ok {
		pointer = ref[1:]
	}
	conforms(t, pointer+"/content/"+escape(r.Header.Get("Content-Type"))+"/schema", []byte(r.text))
}

func TestOpenAPIHasEveryRouteAndCanRefuse(t *testing.T) {
	doc, _ := openAPI()
	routes := api.Routes()
	routes["up"] = []string{"GET", "HEAD"} // It needs no key, so the handler serves it itself.
	equal(t, "paths", len(dig(doc, "paths")), len(routes))
	for route, methods := range routes {
		for _, method := range methods {
			if dig(doc, "paths", "/"+strings.Replace(route, "payments/{id}", "payments/{invoice}", 1), strings.ToLower(method)) == nil {
				t.Errorf("%s %s is not described", method, route)
			}
		}
	}
	if validate("/components/schemas/Payment", []byte(`{"invoice":"1"}`)) == nil {
		t.Error("half a payment passed")
	}
	if validate("/components/schemas/PaymentRequest", []byte(`{"order":"1"}`)) == nil {
		t.Error("a request with neither amount nor lines passed")
	}
}
