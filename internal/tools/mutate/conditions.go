package main

import (
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"regexp"
	"slices"
	"strings"
)

// A condition is a boolean expression that leads to a refusal when it is true.
type condition struct {
	// id is its file, line and column.
	id   string
	text string
	// start and end are byte offsets in the file.
	start, end int
}

// Refusals are recognised by the project's naming habits.
var (
	refusingFunction = regexp.MustCompile(`^(errors\.New|http\.Error|http\.NotFound)$|(Failed|NotSupported)$|` +
		`(?i)(^|\.)(errorf|fail|refus|deny|invalid|malformed|unsupported|mismatch)\w*$`)
	// serviceRefusal makes the service's own kind of refusal, which is a decision even if a callee's error led to it.
	serviceRefusal = regexp.MustCompile(`^refusal\.(New|Wrap)$|(^|\.)(BadMessagef|Because|Failure)$`)
	refusalType    = regexp.MustCompile(`(?i)(error|fault|refusal|failure|status)$`)
	sentinelError  = regexp.MustCompile(`^[Ee]rr[A-Z]|^(notFound|shadowed|unavailable)$`)
	calleeError    = regexp.MustCompile(`^(err|\w+Err|.*\.Err\(\))$`)
)

// networkGuard matches the packages and the conditions that keep requests on this machine or in TLS.
// They are never disabled, because their tests could then reach other hosts.
var networkGuard = regexp.MustCompile(`\b(loopback|safehttp)\b`)

// findConditions returns the refusal conditions of a Go file, in the order of the source.
func findConditions(name string, source []byte) ([]condition, error) {
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, name, source, parser.SkipObjectResolution)
	if err != nil {
		return nil, err
	}
	if networkGuard.MatchString(file.Name.Name) {
		return nil, nil
	}
	var found []condition
	add := func(test ast.Expr, body []ast.Stmt) {
		if !slices.ContainsFunc(body, refuses) {
			return
		}
		for _, operand := range alternatives(test) {
			start := files.Position(operand.Pos())
			end := files.Position(operand.End())
			text := strings.Join(strings.Fields(string(source[start.Offset:end.Offset])), " ")
			if !passesOnError(operand, body) && !networkGuard.MatchString(text) {
				found = append(found, condition{start.String(), text, start.Offset, end.Offset})
			}
		}
	}
	for node := range ast.Preorder(file) {
		switch node := node.(type) {
		case *ast.IfStmt:
			add(node.Cond, node.Body.List)
		case *ast.SwitchStmt:
			if node.Tag != nil {
				continue // Its cases are values, not conditions.
			}
			for _, statement := range node.Body.List {
				clause := statement.(*ast.CaseClause)
				for _, test := range clause.List {
					add(test, clause.Body)
				}
			}
		}
	}
	slices.SortFunc(found, func(a, b condition) int { return a.start - b.start })
	return found, nil
}

// alternatives returns the parts of a test that each lead to the refusal: a and b, for a || b or c && (a || b).
func alternatives(test ast.Expr) []ast.Expr {
	binary, ok := ast.Unparen(test).(*ast.BinaryExpr)
	if !ok {
		return []ast.Expr{test}
	}
	left := alternatives(binary.X)
	right := alternatives(binary.Y)
	switch {
	case binary.Op == token.LOR, binary.Op == token.LAND && len(left) > 1 && len(right) > 1:
		return append(left, right...)
	case binary.Op == token.LAND && len(left) > 1:
		return left
	case binary.Op == token.LAND && len(right) > 1:
		return right
	}
	return []ast.Expr{test}
}

// refuses reports whether a statement makes or names an error, or returns false.
func refuses(statement ast.Stmt) bool {
	switch statement := statement.(type) {
	case *ast.ReturnStmt:
		if slices.ContainsFunc(statement.Results, func(e ast.Expr) bool { return types.ExprString(e) == "false" }) {
			return true
		}
	case *ast.AssignStmt, *ast.ExprStmt:
	default:
		return false // A nested block has conditions of its own.
	}
	found := false
	ast.Inspect(statement, func(node ast.Node) bool {
		_, isFunction := node.(*ast.FuncLit)
		found = found || isRefusal(node)
		return !isFunction
	})
	return found
}

func isRefusal(node ast.Node) bool {
	switch node := node.(type) {
	case *ast.CallExpr:
		// Fail(err) only records what another function may have refused.
		records := len(node.Args) == 1 && calleeError.MatchString(types.ExprString(node.Args[0]))
		return !records && (refusingFunction.MatchString(types.ExprString(node.Fun)) || makesServiceRefusal(node))
	case *ast.CompositeLit:
		return node.Type != nil && len(node.Elts) > 0 && refusalType.MatchString(types.ExprString(node.Type))
	case *ast.Ident:
		return sentinelError.MatchString(node.Name)
	}
	return false
}

func makesServiceRefusal(node ast.Node) bool {
	call, isCall := node.(*ast.CallExpr)
	return isCall && serviceRefusal.MatchString(types.ExprString(call.Fun))
}

// passesOnError reports whether test is err != nil, and body hands that error on without making a refusal of it.
func passesOnError(test ast.Expr, body []ast.Stmt) bool {
	name, isNilTest := strings.CutSuffix(types.ExprString(test), " != nil")
	if !isNilTest || !calleeError.MatchString(name) {
		return false
	}
	handsOn := false
	for node := range ast.Preorder(&ast.BlockStmt{List: body}) {
		if makesServiceRefusal(node) {
			return false
		}
		if expression, ok := node.(ast.Expr); ok && types.ExprString(expression) == name {
			handsOn = true
		}
	}
	return handsOn
}
