// Package internal has no code. Its test holds the rules on which package may import which.
package internal

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	. "example.com/cardbridge/internal/testenv"
)

const module = "example.com/cardbridge/"

// layers go from the bottom up. A name that ends in a slash stands for the packages below it.
var layers = [][]string{
	{"claims", "proofkeys", "tokens"},
	{"internal/base/"},
	{"internal/xml/"},
	{"internal/secrets/"},
	{"internal/wire/"},
	{"cards", "relyingparty", "subjectprofile", "tokens/", "wstrust"},
	{"internal/core/"},
	{"internal/data/"},
	{"internal/service", "internal/service/"},
	{"internal/server", "internal/server/"},
	{"cmd/", "docs", "internal", "internal/demo", "internal/selector", "internal/selector/", "internal/ststest",
		"internal/ststest/",
		"internal/testenv", "internal/tools/"},
}

// A listed is what `go list` says of a package, without its tests.
type listed struct {
	ImportPath    string
	Imports, Deps []string
}

func (p listed) name() string { return strings.TrimPrefix(p.ImportPath, module) }

func listPackages(t *testing.T) (all []listed) {
	t.Helper()
	list := exec.CommandContext(t.Context(), Tool(t, "go"), "list", "-json=ImportPath,Imports,Deps", "./...")
	list.Dir = Root()
	output, err := list.Output()
	OK(t, err)
	for decoder := json.NewDecoder(bytes.NewReader(output)); decoder.More(); {
		var p listed
		OK(t, decoder.Decode(&p))
		// Reading the folder makes `go test` run this again when a file in it changes.
		_, err := os.ReadDir(filepath.Join(Root(), p.name()))
		OK(t, err)
		all = append(all, p)
	}
	return all
}

func layerOf(t *testing.T, name string) int {
	t.Helper()
	for i, members := range layers {
		for _, member := range members {
			if name == member || strings.HasSuffix(member, "/") && strings.HasPrefix(name, member) {
				return i
			}
		}
	}
	t.Fatalf("%s is in no layer", name)
	return 0
}

func TestAPackageImportsNoLaterLayer(t *testing.T) {
	for _, p := range listPackages(t) {
		own := layerOf(t, p.name())
		for _, path := range p.Imports {
			if imported, ours := strings.CutPrefix(path, module); ours && layerOf(t, imported) > own {
				t.Errorf("%s imports %s, which is in a later layer", p.name(), imported)
			}
		}
	}
}

func TestDoorsImportNeitherTheStoreNorEachOther(t *testing.T) {
	// Every other package below internal/server is a door.
	shared := []string{"admission", "node", "peer", "session", "soaphttp", "visit"}
	isDoor := func(name string) bool {
		below, inServer := strings.CutPrefix(name, "internal/server/")
		return inServer && !slices.Contains(shared, below)
	}
	for _, p := range listPackages(t) {
		for _, path := range p.Imports {
			imported := strings.TrimPrefix(path, module)
			// node opens the services on the store, and hands out only those.
			mayUseStore := !strings.HasPrefix(p.name(), "internal/server/") || p.name() == "internal/server/node"
			if imported == "internal/data/store" && !mayUseStore || isDoor(imported) && p.name() != "internal/server" {
				t.Errorf("%s imports %s", p.name(), imported)
			}
		}
	}
}

func TestCoreKnowsNeitherHTTPNorSQL(t *testing.T) {
	for _, p := range listPackages(t) {
		for _, path := range []string{"net/http", "database/sql"} {
			if strings.HasPrefix(p.name(), "internal/core/") && slices.Contains(p.Deps, path) {
				t.Errorf("%s reaches %s", p.name(), path)
			}
		}
	}
}
