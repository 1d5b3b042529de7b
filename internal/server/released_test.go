package server_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
)

// Each line of routes.txt is a method, a path, and the status that a stranger's empty request gets.
func TestReleasedRoutesStay(t *testing.T) {
	s := ststest.Start(t)
	client := NewAgent(t, s.HTTPClient()).Client
	var answers []string
	for _, line := range Released(t, "routes.txt") {
		words := strings.Fields(line)
		request, err := http.NewRequestWithContext(t.Context(), words[0], s.URL+words[1], nil)
		OK(t, err)
		response, err := client.Do(request)
		OK(t, err)
		OK(t, response.Body.Close())
		answers = append(answers, fmt.Sprint(words[0], " ", words[1], " ", response.StatusCode))
	}
	OnlyGrows(t, "routes.txt", answers)
}

func TestTheReleasedOpenAPIDocumentOnlyGrows(t *testing.T) {
	s := ststest.Start(t)
	var document any
	OK(t, json.Unmarshal([]byte(NewAgent(t, s.HTTPClient()).Get(s.URL+"/api/v1/openapi.json").Text), &document))
	OnlyGrows(t, "openapi.txt", facts("", document))
}

// facts returns a line for each value in a JSON document, other than its prose.
func facts(path string, value any) (lines []string) {
	switch value := value.(type) {
	case map[string]any:
		for name, member := range value {
			if _, isText := member.(string); !isText || name != "summary" && name != "description" {
				lines = append(lines, facts(path+" "+name, member)...)
			}
		}
	case []any:
		for _, item := range value {
			itemPath := path
			if parameter, isObject := item.(map[string]any); isObject && parameter["name"] != nil {
				itemPath = fmt.Sprint(path, " ", parameter["name"])
			}
			lines = append(lines, facts(itemPath, item)...)
		}
	default:
		return []string{fmt.Sprint(strings.TrimSpace(path), " = ", value)}
	}
	if len(lines) == 0 {
		return []string{strings.TrimSpace(path)}
	}
	return lines
}
