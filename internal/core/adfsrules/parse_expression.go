package adfsrules

import "fmt"

const (
	termHint    = `a value is a "string", a field such as c.Value, or RegExReplace(…), joined by +`
	replaceHint = `write RegExReplace(input, "pattern", "replacement")`
)

func (p *parser) readExpression() (e expression) {
	p.separated("+", func() { e = append(e, p.readTerm()) })
	return e
}

func (p *parser) readTerm() term {
	switch start := p.peek(); {
	case start.kind == stringToken:
		return term{literal: p.take().text}
	case p.accept("regexreplace", "("):
		return term{replace: p.readReplacement(start.Position)}
	case start.kind != wordToken:
		p.unexpected("a value", termHint)
	}
	r := read{selector: p.readSelectorName()}
	p.expect(termHint, ".")
	r.field = p.readField()
	return term{read: &r}
}

func (p *parser) readSelectorName() int {
	name := p.peek()
	index := p.selectorNamed(p.expectKind(wordToken, "a selector's name", ruleHint))
	if index < 0 {
		p.fail(name.Position, fmt.Sprintf("no earlier selector of this rule is named %s", name),
			`name one as in c:[…], or put text in double quotes`)
	}
	return index
}

func (p *parser) readReplacement(start Position) *replacement {
	p.nesting++
	if p.nesting > maxNesting {
		p.fail(start, fmt.Sprintf("RegExReplace is nested more than %d deep", maxNesting), "add a claim for a step in between")
	}
	r := replacement{input: p.readExpression()}
	p.expect(replaceHint, ",")
	r.pattern = p.readPattern()
	p.expect(replaceHint, ",")
	r.with = p.readExpression()
	p.expect(replaceHint, ")")
	p.nesting--
	return &r
}

// readPattern compiles the pattern now, unless it is made from a claim.
func (p *parser) readPattern() *pattern {
	start := p.peek().Position
	result := pattern{source: p.readExpression()}
	if text, isConstant := result.source.constant(); isConstant {
		var err error
		result.compiled, err = compile(text)
		if err != nil {
			p.fail(start, err.Error(), `patterns are .NET's, and \\ in one matches a backslash`)
		}
	}
	return &result
}
