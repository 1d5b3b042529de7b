package claims_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"testing"

	"pgregory.net/rapid"

	"example.com/cardbridge/claims"
	. "example.com/cardbridge/internal/testenv"
)

const uriNamespace = "urn:oasis:names:tc:SAML:2.0:attrname-format:uri"

func TestSplit(t *testing.T) {
	for claimType, wantNamespace := range map[string]string{
		claims.GivenName:                     "http://schemas.xmlsoap.org/ws/2005/05/identity/claims",
		"https://example.test/a":             "https://example.test",
		"https://example.test/a/b#c":         "https://example.test/a",
		"https://example.test":               uriNamespace,
		"https://example.test/a/":            uriNamespace,
		"https://example.test?x=/y":          uriNamespace,
		"urn:mace:dir:attribute-def:sn":      uriNamespace,
		"urn:example:a/b":                    uriNamespace,
		"urn:example:https://example.test/a": uriNamespace,
	} {
		namespace, name := claims.Split(claimType)
		Equal(t, namespace, wantNamespace)
		Equal(t, name == claimType, wantNamespace == uriNamespace)
	}
}

func TestJoinReadsAllThreeEncodings(t *testing.T) {
	Equal(t, claims.Join("https://example.test/claims", "a"), "https://example.test/claims/a")
	Equal(t, claims.Join(uriNamespace, "urn:a"), "urn:a")
	Equal(t, claims.Join("urn:mace:shibboleth:1.0:attributeNamespace:uri", "urn:a"), "urn:a")
}

func TestJoinUndoesSplit(t *testing.T) {
	uris := rapid.OneOf(
		rapid.StringMatching(`(https?://|urn:|x:/|tag:)[a-c/:?#.%ä]{0,12}`),
		rapid.Map(rapid.StringMatching(`[a/]{0,3}`), func(tail string) string { return uriNamespace + tail }),
		rapid.StringN(1, 20, -1),
	)
	Property(t, func(t *rapid.T) {
		for _, uri := range rapid.SliceOfN(uris, 20, 20).Draw(t, "uris") {
			namespace, name := claims.Split(uri)
			Equal(t, claims.Join(namespace, name), uri)
			if namespace == "" || name == "" {
				t.Fatalf("%q splits into %q and %q", uri, namespace, name)
			}
		}
	})
}

func TestParseType(t *testing.T) {
	types := map[string]string{"GivenName": claims.GivenName, "ROLE": claims.Role, "urn:x:Y": "urn:x:Y"}
	for name, want := range types {
		got, err := claims.ParseType(name)
		OK(t, err)
		Equal(t, got, want)
	}
	for _, name := range []string{"updated_at", "", "/relative", "urn:with space", "urn:\xff"} {
		_, err := claims.ParseType(name)
		Fails(t, err, "absolute URI", "givenname")
	}
}

func TestSetKeepsOrderThroughJSON(t *testing.T) {
	var set, decoded claims.Set
	set.Add("z", "1")
	set.Add("gone", "2")
	set.Add("a")
	set.Add("z", "\r")
	clone := set.Clone()
	set.Delete("gone")
	data, err := json.Marshal(set)
	OK(t, err)
	Equal(t, string(data), `{"z":["1","\r"],"a":[]}`)
	OK(t, json.Unmarshal(data, &decoded))
	Equal(t, fmt.Sprint(decoded.Types(), decoded.Values("z")), fmt.Sprint(set.Types(), set.Values("z")))
	Equal(t, clone.First("gone"), "2")
	Fails(t, json.Unmarshal([]byte(`["a"]`), &decoded), "object")
}

func ExampleSplit() {
	fmt.Println(claims.Split(claims.GivenName))
	// Output: http://schemas.xmlsoap.org/ws/2005/05/identity/claims givenname
}

func TestASetBehavesAlikeAtEverySize(t *testing.T) {
	Property(t, func(t *rapid.T) {
		var set claims.Set
		var order []string
		values := map[string][]string{}
		for i, n := range rapid.SliceOfN(rapid.IntRange(-20, 40), 60, 120).Draw(t, "steps") {
			claimType := strconv.Itoa(max(n, -n))
			if n < 0 {
				set.Delete(claimType)
				delete(values, claimType)
				order = slices.DeleteFunc(order, func(old string) bool { return old == claimType })
				continue
			}
			if values[claimType] == nil {
				order = append(order, claimType)
			}
			set.Add(claimType, strconv.Itoa(i))
			values[claimType] = append(values[claimType], strconv.Itoa(i))
		}
		Equal(t, slices.Equal(set.Types(), order), true)
		for n := range 41 {
			Equal(t, slices.Equal(set.Values(strconv.Itoa(n)), values[strconv.Itoa(n)]), true)
		}
	})
}
