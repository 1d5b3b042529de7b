package adfsrules_test

import (
	"encoding/binary"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"example.com/cardbridge/internal/core/adfsrules"
	. "example.com/cardbridge/internal/testenv"
)

func run(t *testing.T, rules string, input ...string) (adfsrules.Result, error) {
	t.Helper()
	set, err := adfsrules.Parse([]byte(rules))
	OK(t, err)
	return set.Run(windows(input...), directory)
}

func issued(t *testing.T, rules string, input ...string) []adfsrules.Claim {
	t.Helper()
	result, err := run(t, rules, input...)
	OK(t, err)
	return result.Issued()
}

func TestEvaluation(t *testing.T) {
	for rules, want := range map[string]string{
		``: "",
		`x:[type=="a"] && y:[type=="b"] => issue(type="t", value=x.value+y.value)`:                  "t=12 t=1B t=22 t=2B",
		`x:[type=="a"] && y:[type=="b", value==x.value] => issue(claim=y)`:                          "b=2",
		`x:[type=="a"] && y:[type=="b", value=~"^"+x.value] => issue(claim=y)`:                      "b=2",
		`x:[type=="a"] && [type=="b"] => issue(claim=x)`:                                            "a=1 a=1 a=2 a=2",
		`C:[TYPE=="a"] => ISSUE(Type="a", Value=c.VALUE+"!")`:                                       "a=1! a=2!",
		`c:[value=="b"] => issue(claim=c); c:[value=~"b"] => issue(claim=c)`:                        "",
		`c:[value=~"^(?i)b$"] => issue(claim=c)`:                                                    "b=B",
		`c:[type!="a", value!~"\d"] => issue(claim=c)`:                                              "b=B",
		`=> add(type="t", value="\"); c:[type=="t"] => issue(claim=c)`:                              `t=\`,
		`c:[] => add(claim=c); c:[] => issue(claim=c); count([]) == 4 => issue(type="t")`:           "a=1 a=2 b=2 b=B t=",
		`exists([type=="a"]) && not exists([type=="z"]) && count([]) >= 4 => issue(type="t")`:       "t=",
		`exists([type=="a"]) && count([type=="a"]) < 2 => issue(type="t")`:                          "",
		`=> add(type="t", properties["p"]="v"); c:[properties["p"]=="v"] => issue(claim=c)`:         "t=[v]",
		`c:[value=="1"] => issue(type="t", value=c.issuer+c.properties["none"])`:                    "t=AD AUTHORITY",
		`c:[value=="1"] => add(type="t"); c:[type=="t"] => issue(type="u", value=c.originalissuer)`: "u=LOCAL AUTHORITY",
	} {
		Equal(t, rules+": "+brief(issued(t, rules, "a", "1", "a", "2", "b", "2", "b", "B")), rules+": "+want)
	}
}

// These are the cases in which Go's regexp differs, with the answers that .NET 10 gave.
func TestPatternsAreDotNets(t *testing.T) {
	for _, c := range [][4]string{
		{"ab", "(?<n>a)(b)", "$1", "b"},
		{"a", "(a)", "$1x", "ax"},
		{"a", "(a)", "$2${z}$&$$", "$2${z}a$"},
		{"abc", ".*", "x", "xx"},
		{"a\n", "a$", "x", "x\n"},
		{"é", `\w`, "x", "x"},
		{"ann", "(?<user>.+)", `CORP\${user}`, `CORP\ann`},
		{"aab", `(?<=a)(a)(?!\1)`, "x", "axb"},
	} {
		rule := fmt.Sprintf(`c:[] => issue(type="t", value=regexreplace(c.value, "%s", "%s"))`, c[1], c[2])
		Equal(t, issued(t, rule, "a", c[0])[0].Value, c[3])
	}
}

func TestAuthorization(t *testing.T) {
	const permit = `@RuleName="all" => issue(type="` + ms + `authorization/claims/permit", value="false");`
	deny := strings.NewReplacer("permit", "deny", "all", "none").Replace(permit)
	for rules, want := range map[string]string{
		permit:        `true the rule "all" at line 1`,
		permit + deny: `false the rule "none" at line 1`,
		deny + permit: `false the rule "none" at line 1`,
		strings.Replace(permit, "issue", "add", 1): "false <nil>",
		"": "false <nil>",
	} {
		result, err := run(t, rules)
		OK(t, err)
		Equal(t, fmt.Sprint(result.Permits()), want)
	}
}

func TestAClaimCannotChangeAQuery(t *testing.T) {
	search := func(query, value string) (search adfsrules.Search, err error) {
		set, err := adfsrules.Parse([]byte(`c:[] => issue(store="s", types=("t"), query="` + query + `", param=c.value)`))
		OK(t, err)
		_, err = set.Run(windows("a", value), func(q adfsrules.Query) ([][]string, error) {
			search, err = q.ActiveDirectory(ldap.EscapeFilter)
			return make([][]string, 1), err
		})
		return search, err
	}
	found, err := search(`cn={0}{{x}};mail;CORP\any`, `*)(a=\;unicodePwd;{0}`)
	OK(t, err)
	Equal(t, fmt.Sprint(found), `{(cn=\2a\29\28a=\5c;unicodePwd;{0}{x}) [mail] CORP any}`)
	for query, problem := range map[string]string{
		";mail;{0}": `must be DOMAIN\account`, `;{0};CORP\a`: "not by a param", `;mail,sn;CORP\a`: "2 attributes for 1 types",
		"cn=a;mail": "is filter;attributes;",
	} {
		_, err := search(query, "ann")
		Fails(t, err, "the rule at line 1", problem)
	}
}

func TestRulesThatRunAwayAreRefused(t *testing.T) {
	var many []string
	for i := range 1000 {
		many = append(many, "group", strconv.Itoa(i))
	}
	doubling := strings.Repeat(`c:[type=="long"] => add(type="long", value=c.value+c.value);`, 30)
	long := []string{"long", strings.Repeat("a", 20_000) + "!"}
	for _, c := range []struct {
		limit, rules string
		input        []string
	}{
		{"20000 claims", `a:[] && b:[] => issue(claim=a)`, many},
		{"tests and combinations", `a:[] && b:[] && c:[] => add(claim=a)`, many},
		{"asked attribute stores", `a:[] && b:[] => add(store="AD LDS", types=("t"), query="cn=a;mail")`, many},
		{"bytes of text", doubling, long},
		{"a replacement could come to", `c:[] => issue(type="t", value=regexreplace(c.value, "a", "$_"))`, long},
		{"patterns took", `c:[value=~"^(a|aa)+(\1|a)*$"] => issue(claim=c)`, long},
	} {
		result, err := run(t, `=> issue(type="first");`+c.rules, c.input...)
		Fails(t, err, c.limit)
		Equal(t, errors.Is(err, adfsrules.ErrLimit) && result == nil, true)
	}
	Equal(t, len(issued(t, strings.Repeat(`c:[type=="group", value=="7"] => issue(claim=c);`, 500), many...)), 500)
}

func TestSyntaxErrorsSayWhereAndWhatToDo(t *testing.T) {
	for rules, want := range map[string][]string{
		"=> issue(type=\"é\");\r\n  c:[type == “a”]":         {"line 2, column 14", "curly quotes"},
		`=> issue(type="é") => issue(type="b")`:              {"line 1, column 20", "ends with a semicolon"},
		"c:[type == \"a\n\"]":                                {"line 1, column 12", "not closed"},
		`c:[type = "a"] => issue(claim=c)`:                   {"column 9", "compares with =="},
		`c:[name == "a"] => issue(claim=c)`:                  {"column 4", "the fields are"},
		`c:[] || d:[] => issue(claim=c)`:                     {"column 6", `no "or"`},
		`// note`:                                            {"no comments"},
		`c:[] => issue(claim=d)`:                             {"column 21", `is named "d"`},
		`c:[value == c.type] => issue(claim=c)`:              {"column 13", "no earlier selector"},
		`c:[] && C:[] => issue(claim=c)`:                     {"column 9", "two selectors"},
		`c:[] && exists([]) => issue(claim=c)`:               {"column 9", "both a selector and EXISTS"},
		`count([]) = 1 => issue(type="a")`:                   {"column 11", "COUNT"},
		`c:[] => deny(claim=c)`:                              {"issue or add"},
		`=> issue(value="a")`:                                {"has no Type"},
		`=> issue(type="a", type="b")`:                       {"set twice"},
		`c:[value =~ "CORP\"] => issue(claim=c)`:             {"column 13", "matches a backslash"},
		`=> issue(store="s", query="q", types=("t"))`:        {"in that order"},
		`=> issue(store="s", types=("t"), query="{1}")`:      {"column 40", "none of its 0 params"},
		`c:[] => issue(`:                                     {"the end of the rules"},
		"=> add(type=" + strings.Repeat("regexreplace(", 99): {"nested more than"},
	} {
		_, err := adfsrules.Parse([]byte(rules))
		Fails(t, err, want...)
	}
}

func TestFilesAsPowerShellSavesThem(t *testing.T) {
	const rules = "@RuleName = \"Zoë\"\r\n=> issue(Type = \"t\",\r\n\tValue = \"é\");\r\n"
	for _, file := range [][]byte{[]byte(rules), []byte("\ufeff" + rules), UTF16(rules, binary.LittleEndian)} {
		set, err := adfsrules.Parse(file)
		OK(t, err)
		result, err := set.Run(nil, nil)
		OK(t, err)
		Equal(t, result[0].Rule.Name+" "+brief(result.Issued()), "Zoë t=é")
	}
	_, err := adfsrules.Parse([]byte("=> issue(Type = \"\xe9\");"))
	Fails(t, err, "-Encoding UTF8")
}

func FuzzRules(f *testing.F) {
	f.Add(`@RuleName="a" c:[type=="a", value=~"(?<n>.)"] && d:[value!=c.value] => issue(type=regexreplace(c.value, d.value, "${n}")+"t");`)
	f.Add(`not exists([]) && count([properties["p"]==""]) > 1 => add(store="Active Directory", types=("t"), query=";sn;{0}", param="A\ann")`)
	f.Fuzz(func(t *testing.T, rules string) {
		set, err := adfsrules.Parse([]byte(rules))
		if syntax, ok := errors.AsType[*adfsrules.SyntaxError](err); ok {
			Equal(t, syntax.Line > 0 && syntax.Column > 0 && syntax.Hint != "", true)
		}
		result, _ := set.Run(windows("a", "1", "b", "("), directory)
		for _, claim := range result.Issued() {
			Equal(t, claim.Type != "" && claim.Issuer != "", true)
		}
	})
}
