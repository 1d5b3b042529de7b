package docs

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	. "example.com/cardbridge/internal/testenv"
)

// api.txt is the promise: its lines stay for good, and whatever else is exported must be added to it on purpose.
func TestTheExportedAPIIsTheListedOne(t *testing.T) {
	var exported []string
	for _, path := range publicFiles(t) {
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		OK(t, err)
		ast.FileExports(file)
		for _, declaration := range file.Decls {
			for _, line := range describe(declaration) {
				exported = append(exported, file.Name.Name+": "+line)
			}
		}
	}
	listed := strings.Split(strings.TrimSpace(string(Read(t, "api.txt"))), "\n")
	for _, line := range listed {
		if !slices.Contains(exported, line) {
			t.Errorf("promised, but gone: %s", line)
		}
	}
	for _, line := range exported {
		if !slices.Contains(listed, line) {
			t.Errorf("not in api.txt: %s", line)
		}
	}
}

// publicFiles lists the sources of the packages, at any depth, that another module can import.
func publicFiles(t *testing.T) []string {
	t.Helper()
	var files []string
	OK(t, filepath.WalkDir("..", func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && slices.Contains([]string{"internal", "cmd", "interop", "testdata", ".git"}, entry.Name()):
			return filepath.SkipDir
		case strings.HasSuffix(path, ".go") && !strings.HasSuffix(path, "_test.go"):
			files = append(files, path)
		}
		return nil
	}))
	return files
}

func describe(declaration ast.Decl) (lines []string) {
	switch d := declaration.(type) {
	case *ast.FuncDecl:
		if d.Recv == nil {
			return []string{d.Name.Name + " " + signature(d.Type)}
		}
		if receiver := types.ExprString(d.Recv.List[0].Type); ast.IsExported(strings.TrimPrefix(receiver, "*")) {
			return []string{"(" + receiver + ")." + d.Name.Name + " " + signature(d.Type)}
		}
	case *ast.GenDecl:
		for _, spec := range d.Specs {
			if value, ok := spec.(*ast.ValueSpec); ok {
				lines = append(lines, strings.TrimSpace(d.Tok.String()+" "+value.Names[0].Name+" "+signature(value.Type)))
			} else if named, ok := spec.(*ast.TypeSpec); ok {
				lines = append(lines, describeType(named)...)
			}
		}
	}
	return lines
}

func describeType(named *ast.TypeSpec) []string {
	structure, ok := named.Type.(*ast.StructType)
	if !ok {
		return []string{"type " + named.Name.Name + " " + signature(named.Type)}
	}
	lines := []string{"type " + named.Name.Name + " struct"}
	for _, field := range structure.Fields.List {
		if len(field.Names) == 0 {
			lines = append(lines, named.Name.Name+" embeds "+signature(field.Type))
		}
		for _, name := range field.Names {
			lines = append(lines, named.Name.Name+"."+name.Name+" "+signature(field.Type))
		}
	}
	return lines
}

func signature(e ast.Expr) string {
	if e == nil {
		return ""
	}
	return types.ExprString(e)
}
