package testenv

import (
	"strings"

	"pgregory.net/rapid"
)

// XMLDocument generates well-formed documents that dwell on what
// canonicalisation finds hard: namespaces that are redeclared, unused or
// undone, attribute order, and white space in every spelling.
func XMLDocument() *rapid.Generator[string] {
	return rapid.Custom(func(t *rapid.T) string {
		var out strings.Builder
		writeElement(t, &out, 0)
		return out.String()
	})
}

func pick(t *rapid.T, options ...string) string { return rapid.SampledFrom(options).Draw(t, "part") }

func xmlText(t *rapid.T) string {
	parts := []string{
		"x", " ", "\t", "\n", "\r", "\r\n",
		"&#13;", "&#xA;", "&#9;", "&amp;", "&lt;", ">", "&quot;", "'",
		"ä", "😀", "&#x1F600;",
	}
	return strings.Join(rapid.SliceOfN(rapid.SampledFrom(parts), 0, 4).Draw(t, "text"), "")
}

func writeElement(t *rapid.T, out *strings.Builder, depth int) {
	name := pick(t, "", "a:", "b:") + pick(t, "e", "f")
	out.WriteString("<" + name)
	for _, declaration := range []string{"xmlns:b", "xmlns:a", "xmlns:unused"} {
		if depth == 0 || rapid.Bool().Draw(t, "redeclare") {
			out.WriteString(" " + declaration + `="` + pick(t, "urn:1", "urn:2", "urn:3") + `"`)
		}
	}
	out.WriteString(pick(t, "", "", ` xmlns="urn:1"`, ` xmlns="urn:4"`, ` xmlns=""`))
	for _, attribute := range []string{"z", "b:m", "a:n", "xml:lang", "k"} {
		if rapid.Bool().Draw(t, "attribute") {
			out.WriteString(" " + attribute + `="` + xmlText(t) + `"`)
		}
	}
	out.WriteString(">")
	for range rapid.IntRange(0, max(4-depth, 0)).Draw(t, "children") {
		out.WriteString(xmlText(t) + pick(t, "", "", "<!-- c -->", "<![CDATA[<&\r\n]]>", "<?pi  data ?>", "<?pi?>"))
		if depth < 3 {
			writeElement(t, out, depth+1)
		}
	}
	out.WriteString("</" + name + ">")
}
