// Package docs has no code: its test keeps the manual's references true.
package docs

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	. "example.com/cardbridge/internal/testenv"
)

func TestNamedTestsAndLinkedFilesExist(t *testing.T) {
	var tests strings.Builder
	OK(t, filepath.WalkDir("..", func(path string, _ fs.DirEntry, err error) error {
		if err == nil && strings.HasSuffix(path, "_test.go") {
			tests.Write(Read(t, path))
		}
		return err
	}))
	pages, err := filepath.Glob("*.md")
	OK(t, err)
	for _, page := range append(pages, "../README.md") {
		text := string(Read(t, page))
		for _, name := range regexp.MustCompile("`(Test\\w+)`").FindAllStringSubmatch(text, -1) {
			if !strings.Contains(tests.String(), "func "+name[1]+"(") {
				t.Errorf("%s names %s, which does not exist", page, name[1])
			}
		}
		for _, link := range regexp.MustCompile(`\]\(([^):#]+)[)#]`).FindAllStringSubmatch(text, -1) {
			if _, err := os.Stat(filepath.Join(filepath.Dir(page), link[1])); err != nil {
				t.Errorf("%s: %v", page, err)
			}
		}
	}
}
