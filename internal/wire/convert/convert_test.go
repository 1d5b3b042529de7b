package convert_test

import (
	"fmt"
	"maps"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/convert"
	"example.com/cardbridge/internal/wire/saml"
	"example.com/cardbridge/internal/xml/xmldsig"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

var start = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

func subjectBased(key proofkeys.Key) *rapid.Generator[tokens.Assertion] {
	word := rapid.StringMatching(`[a-zä&<]{1,8}`)
	uri := rapid.StringMatching(`(urn:x:|https://x\.test/c/)[a-z]{1,5}`)
	return rapid.Custom(func(t *rapid.T) tokens.Assertion {
		a := tokens.Assertion{Version: tokens.SAML11, ID: "_1", Issuer: "urn:issuer", IssueInstant: start}
		a.Subject.Name = tokens.NameID{
			Value:         word.Draw(t, "name"),
			Format:        uri.Draw(t, "format"),
			NameQualifier: rapid.OneOf(rapid.Just(""), word).Draw(t, "qualifier"),
		}
		a.Subject.Confirmations = rapid.SliceOfN(rapid.SampledFrom([]tokens.Confirmation{
			{Method: tokens.Bearer}, {Method: tokens.SenderVouches}, {Method: tokens.HolderOfKey, Key: key},
		}), 0, 1).Draw(t, "confirmations")
		a.Conditions = tokens.Conditions{
			NotBefore: start, NotOnOrAfter: start.Add(time.Hour), OneTimeUse: rapid.Bool().Draw(t, "once"),
			AudienceRestrictions: rapid.SliceOfN(rapid.SliceOfN(uri, 1, 2), 0, 2).Draw(t, "audiences"),
		}
		methods := rapid.SampledFrom([]string{
			"urn:oasis:names:tc:SAML:1.0:am:password", "urn:oasis:names:tc:SAML:1.0:am:HardwareToken",
			"urn:ietf:rfc:1510", "urn:own",
		})
		for _, method := range rapid.SliceOfN(methods, 0, 2).Draw(t, "methods") {
			a.Authentications = append(a.Authentications, tokens.Authentication{Instant: start, Method: method})
		}
		for _, claimType := range rapid.SliceOfN(uri, 0, 3).Draw(t, "claims") {
			a.Claims.Add(claimType, rapid.SliceOfN(word, 1, 3).Draw(t, "values")...)
		}
		effects := rapid.SampledFrom([]tokens.Effect{tokens.Permit, tokens.Deny, tokens.Indeterminate})
		for _, effect := range rapid.SliceOfN(effects, 0, 2).Draw(t, "decisions") {
			a.Decisions = append(a.Decisions, tokens.Decision{
				Resource: uri.Draw(t, "resource"),
				Effect:   effect,
				Actions:  []tokens.Action{{Namespace: "urn:verbs", Name: word.Draw(t, "action")}},
			})
		}
		return a
	})
}

func TestASubjectBasedAssertionSurvivesSAML20(t *testing.T) {
	pair := Pair(t, "ecdsa")
	through := func(t *rapid.T, a tokens.Assertion, version tokens.Version) (tokens.Assertion, string) {
		converted, lost, err := convert.To(a, version)
		OK(t, err)
		Equal(t, len(lost), 0)
		e, err := saml.Write(converted, saml.WriteOptions{Signer: xmldsig.Signer{Key: pair.Key}})
		OK(t, err)
		doc, err := saml.Read(e, saml.ReadOptions{})
		OK(t, err)
		e.RemoveChild(e.FindElement("Signature"))
		xml, err := xmltree.Marshal(e)
		OK(t, err)
		return doc.Assertion, string(xml)
	}
	Property(t, func(t *rapid.T) {
		a := subjectBased(proofkeys.FromCertificate(pair.Certificate)).Draw(t, "assertion")
		first, before := through(t, a, tokens.SAML11)
		second, _ := through(t, first, tokens.SAML20)
		last, after := through(t, second, tokens.SAML11)
		Equal(t, after, before)
		Equal(t, fmt.Sprint(last.Subject.Name, maps.Collect(last.Claims.All()), last.Decisions, last.Authentications),
			fmt.Sprint(a.Subject.Name, maps.Collect(a.Claims.All()), a.Decisions, a.Authentications))
	})
}

func TestLossesAreReportedAndNothingIsWidened(t *testing.T) {
	a := tokens.Assertion{Version: tokens.SAML20, Decisions: []tokens.Decision{{}}}
	a.Subject.Confirmations = []tokens.Confirmation{{Method: tokens.Bearer, Recipient: "urn:acs", NotOnOrAfter: start}}
	a.Conditions = tokens.Conditions{
		NotOnOrAfter:         start.Add(time.Hour),
		OneTimeUse:           true,
		AudienceRestrictions: [][]string{{"a", "b"}, {"b", "c"}},
	}
	a.Claims.Add("sub", "someone else")
	got, lost, err := convert.To(a, tokens.JWT)
	OK(t, err)
	Contains(t, strings.Join(lost, "\n"), "Recipient", "OneTimeUse", "decisions", `"sub"`)
	Equal(t, got.Conditions.NotOnOrAfter, start)
	Equal(t, fmt.Sprint(got.Conditions.Audiences()), "[b]")
	Equal(t, got.Claims.Len(), 0)

	a.Conditions.AudienceRestrictions[1] = []string{"c"}
	_, _, err = convert.To(a, tokens.JWT)
	Fails(t, err, "no audience in common")
	a.Subject.Confirmations[0].Method = tokens.SenderVouches
	_, _, err = convert.To(a, tokens.JWT)
	Fails(t, err, "neither")
}

func TestASubjectWithoutNameOrConfirmationFitsOnlySAML20(t *testing.T) {
	for version, want := range map[tokens.Version]string{
		tokens.SAML11: "needs a name or a confirmation",
		tokens.JWT:    "either bearer or bound to a public key",
	} {
		_, _, err := convert.To(tokens.Assertion{}, version)
		Fails(t, err, want)
	}
}

func TestAMethodThatIsNoURIIsUnspecifiedInSAML(t *testing.T) {
	a := tokens.Assertion{Authentications: []tokens.Authentication{{Method: "1"}}}
	a.Subject.Confirmations = []tokens.Confirmation{{Method: tokens.Bearer}}
	for version, want := range map[tokens.Version]string{
		tokens.SAML11: "urn:oasis:names:tc:SAML:1.0:am:unspecified",
		tokens.SAML20: "urn:oasis:names:tc:SAML:2.0:ac:classes:unspecified",
		tokens.JWT:    "1",
	} {
		converted, lost, err := convert.To(a, version)
		OK(t, err)
		Equal(t, converted.Authentications[0].Method, want)
		Equal(t, len(lost) == 1, version != tokens.JWT)
	}
}
