// Package testenv gives tests what they all need: reference material, peers,
// keys, a clock and seeded property checks.
package testenv

import (
	"encoding/json"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// Missing skips a test that lacks something, except in CI, where it fails.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf("CI needs %s", what)
	}
	t.Skipf("needs %s", what)
}

// Root returns the project's directory.
func Root() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(file), "..", "..")
}

// Shared returns the path of a file in the reference material beside the project.
func Shared(t testing.TB, parts ...string) string {
	t.Helper()
	path := filepath.Join(Root(), "..", "shared", filepath.Join(parts...))
	if _, err := os.Stat(path); err != nil {
		Missing(t, filepath.Join("..", "shared", filepath.Join(parts...)))
	}
	return path
}

// Tool returns the path of a program.
func Tool(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(t, "the program "+name)
	}
	return path
}

// Read returns a file's content.
func Read(t testing.TB, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	OK(t, err)
	return data
}

// ReadShared returns the content of a file in the reference material.
func ReadShared(t testing.TB, parts ...string) []byte {
	t.Helper()
	return Read(t, Shared(t, parts...))
}

// Manifest decodes the manifest of a folder of the reference material.
func Manifest[Entry any](t testing.TB, folder string) []Entry {
	t.Helper()
	var entries []Entry
	OK(t, json.Unmarshal(ReadShared(t, folder, "manifest.json"), &entries))
	return entries
}

// Write puts data in a new temporary file, and returns its path.
func Write(t testing.TB, name string, data []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	OK(t, os.WriteFile(path, data, 0o600))
	return path
}

// A Failer is a test, or a run of a property.
type Failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

// OK stops the test at an error.
func OK(t Failer, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("unexpected error: %v", err)
	}
}

// Equal stops the test unless got is want.
func Equal[T comparable](t Failer, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("got %+v, want %+v", got, want)
	}
}

// Contains stops the test unless text has each of parts.
func Contains(t Failer, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Fatalf("%q is missing from:\n%.3000s", part, withoutHead(text))
		}
	}
}

// withoutHead leaves out a page's style sheet, which would fill a failure's message.
func withoutHead(text string) string { return text[max(strings.Index(text, "<main"), 0):] }

// Lacks stops the test if text has any of parts.
func Lacks(t Failer, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if strings.Contains(text, part) {
			t.Fatalf("%q must not be in:\n%.3000s", part, text)
		}
	}
}

// Fails stops the test unless err is an error whose text has each of parts.
func Fails(t Failer, err error, parts ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("no error, want one with %q", parts)
		return
	}
	Contains(t, err.Error(), parts...)
}

// Replace changes the first old in text, which must have one.
func Replace(t Failer, text, old, replacement string) string {
	t.Helper()
	Contains(t, text, old)
	return strings.Replace(text, old, replacement, 1)
}

// Property checks a property with a fixed seed, unless -rapid.seed gives another.
func Property(t *testing.T, property func(*rapid.T)) {
	t.Helper()
	if flag.Lookup("rapid.seed").Value.String() == "0" {
		OK(t, flag.Set("rapid.seed", "1"))
		OK(t, flag.Set("rapid.nofailfile", "true"))
	}
	rapid.Check(t, property)
}
