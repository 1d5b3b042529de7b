package main

import (
	"bytes"
	"context"
	_ "embed"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

//go:embed switch.go.txt
var switchSource string

// A goPackage is what `go list` says of a package.
type goPackage struct {
	Name, Dir, ImportPath              string
	GoFiles, TestGoFiles, XTestGoFiles []string
	Module                             struct{ Dir string }
}

func goCommand(ctx context.Context, root string, args ...string) ([]byte, error) {
	var messages bytes.Buffer
	command := exec.CommandContext(ctx, "go", args...) //nolint:gosec // The developer names the packages.
	command.Dir = root
	command.Stderr = &messages
	output, err := command.Output()
	if err != nil {
		return nil, fmt.Errorf("go %s: %w\n%s", args[0], err, &messages)
	}
	return output, nil
}

func listPackages(ctx context.Context, root string, patterns []string) ([]goPackage, error) {
	args := []string{"list", "-json=Name,Dir,ImportPath,GoFiles,TestGoFiles,XTestGoFiles,Module"}
	output, err := goCommand(ctx, root, append(args, patterns...)...)
	if err != nil {
		return nil, err
	}
	var packages []goPackage
	for decoder := json.NewDecoder(bytes.NewReader(output)); decoder.More(); {
		var p goPackage
		if err := decoder.Decode(&p); err != nil {
			return nil, err
		}
		packages = append(packages, p)
	}
	return packages, nil
}

// instrument finds the conditions, and returns the path of an overlay for `go test` that puts a switch around each.
func instrument(ctx context.Context, o options, scratch string) (all []condition, overlay string, err error) {
	packages, err := listPackages(ctx, o.root, o.mutated)
	if err != nil {
		return nil, "", err
	}
	sources := map[string][]byte{}
	for _, p := range packages {
		sources[filepath.Join(p.Dir, "mutate_switch.go")] = []byte("package " + p.Name + "\n" + switchSource)
		for _, file := range p.GoFiles {
			path := filepath.Join(p.Dir, file)
			name, err := filepath.Rel(p.Module.Dir, path)
			if err != nil {
				return nil, "", err
			}
			source, err := os.ReadFile(path)
			if err != nil {
				return nil, "", err
			}
			conditions, err := findConditions(filepath.ToSlash(name), source)
			if err != nil {
				return nil, "", err
			}
			sources[path] = addSwitches(source, conditions)
			all = append(all, conditions...)
		}
	}
	overlay, err = writeOverlay(sources, scratch)
	return all, overlay, err
}

// addSwitches adds no lines, so failures and stack traces keep their line numbers.
func addSwitches(source []byte, conditions []condition) []byte {
	// One condition can lie within another, in a function literal.
	insertions := map[int]string{}
	for _, c := range conditions {
		insertions[c.start] = fmt.Sprintf("mutateSwitch(%q, ", c.id)
		insertions[c.end] = ")"
	}
	var out bytes.Buffer
	for offset, b := range source {
		out.WriteString(insertions[offset])
		out.WriteByte(b)
	}
	return out.Bytes()
}

func writeOverlay(sources map[string][]byte, scratch string) (string, error) {
	overlay := struct{ Replace map[string]string }{map[string]string{}}
	for path, source := range sources {
		replacement := filepath.Join(scratch, fmt.Sprintf("%d.go", len(overlay.Replace)))
		if err := os.WriteFile(replacement, source, 0o600); err != nil {
			return "", err
		}
		overlay.Replace[path] = replacement
	}
	data, err := json.Marshal(overlay)
	if err != nil {
		return "", err
	}
	path := filepath.Join(scratch, "overlay.json")
	return path, os.WriteFile(path, data, 0o600)
}
