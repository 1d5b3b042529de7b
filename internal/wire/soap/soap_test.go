package soap_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

func envelope(content string) string {
	return fmt.Sprintf(`<s:Envelope xmlns:s=%q xmlns:a=%q xmlns:a4=%q xmlns:o=%q xmlns:u=%q>%s</s:Envelope>`,
		ns.SOAP12, ns.WSA, ns.WSA2004, ns.WSSE, ns.WSU, content)
}

func withHeader(t *testing.T, blocks string) *soap.Envelope {
	t.Helper()
	e, err := soap.Parse([]byte(envelope("<s:Header>"+blocks+"</s:Header><s:Body/>")), xmltree.Options{})
	OK(t, err)
	return e
}

func reread(t *testing.T, e *soap.Envelope) *soap.Envelope {
	t.Helper()
	xml, err := xmltree.Marshal(e.Root)
	OK(t, err)
	again, err := soap.Parse(xml, xmltree.Options{})
	OK(t, err)
	return again
}

func TestParseRefuses(t *testing.T) {
	for want, xml := range map[string]string{
		"expected a SOAP <Envelope>": "<Letter/>",
		"neither SOAP 1.1 nor":       `<Envelope xmlns="urn:other"><Body/></Envelope>`,
		"has no <Body>":              envelope("<s:Header/>"),
		"more than one <Body>":       envelope("<s:Body/><s:Body/>"),
		"more than one <Header>":     envelope("<s:Header/><s:Header/><s:Body/>"),
		"<To> does not belong":       envelope("<s:Body/><a:To/>"),
		"share the ID":               envelope(`<s:Header><a:To u:Id="x"/></s:Header><s:Body u:Id="x"/>`),
	} {
		t.Run(want, func(t *testing.T) {
			_, err := soap.Parse([]byte(xml), xmltree.Options{})
			Fails(t, err, want)
			Equal(t, errors.Is(err, soap.ErrOtherVersion), want == "neither SOAP 1.1 nor")
		})
	}
}

func TestCheckUnderstood(t *testing.T) {
	for block, understood := range map[string]bool{
		`<Custom/>`:                      true,
		`<Custom s:mustUnderstand="0"/>`: true,
		`<Custom s:mustUnderstand="1" s:role="urn:other"/>`:    true,
		`<a:Action s:mustUnderstand="1"/>`:                     true,
		`<o:Security s:mustUnderstand="1"/>`:                   true,
		`<Known xmlns="urn:known" s:mustUnderstand="1"/>`:      true,
		`<Custom s:mustUnderstand="1"/>`:                       false,
		`<Custom s:mustUnderstand=" true "/>`:                  false,
		`<Security xmlns="urn:other" s:mustUnderstand="1"/>`:   false,
		`<Custom s:mustUnderstand="1" s:role="` + next + `"/>`: false,
	} {
		t.Run(block, func(t *testing.T) {
			Equal(t, withHeader(t, block).CheckUnderstood("urn:known") == nil, understood)
		})
	}
}

const next = string(ns.SOAP12) + "/role/next"

func TestAddressingRefuses(t *testing.T) {
	for want, blocks := range map[string]string{
		"two versions":           "<a:Action>urn:pay</a:Action><a4:To>urn:bank</a4:To>",
		"more than one <To>":     "<a:To>urn:bank</a:To><a:To>urn:shop</a:To>",
		"more than one <Action>": "<a:Action>urn:pay</a:Action><a:Action>urn:ask</a:Action>",
	} {
		t.Run(want, func(t *testing.T) {
			_, err := withHeader(t, blocks).Addressing()
			Fails(t, err, want)
		})
	}
}

func TestOnlyAnonymousRepliesAreTaken(t *testing.T) {
	for _, header := range []string{"ReplyTo", "FaultTo"} {
		for address, taken := range map[string]bool{
			string(ns.WSA) + "/anonymous":          true,
			string(ns.WSA2004) + "/role/anonymous": true,
			"https://other.test/":                  false,
		} {
			t.Run(header+" "+address, func(t *testing.T) {
				block := fmt.Sprintf("<a:%[1]s><a:Address>%s</a:Address></a:%[1]s>", header, address)
				addressing, err := withHeader(t, block).Addressing()
				OK(t, err)
				Equal(t, addressing.CheckAnonymous() == nil, taken)
			})
		}
	}
}

func TestAddressingReadsBack(t *testing.T) {
	for _, version := range []ns.Namespace{ns.WSA, ns.WSA2004} {
		t.Run(string(version), func(t *testing.T) {
			want := soap.Addressing{
				Version: version, Action: "urn:pay", MessageID: "urn:2", RelatesTo: "urn:1", To: "urn:to",
			}
			e := soap.New(ns.SOAP11)
			e.SetAddressing(want)
			got, err := reread(t, e).Addressing()
			OK(t, err)
			if diff := cmp.Diff(want, got, cmpopts.IgnoreFields(want, "ToElement")); diff != "" {
				t.Errorf("the headers (-want +got):\n%s", diff)
			}
		})
	}
}

func TestAFaultReadsBack(t *testing.T) {
	for version, code := range map[ns.Namespace]soap.Code{ns.SOAP11: "", ns.SOAP12: soap.Sender} {
		t.Run(string(version), func(t *testing.T) {
			e := soap.New(version)
			Equal(t, e.Fault(), nil)
			subcode := soap.Name{Namespace: ns.WSSE, Local: "FailedCheck"}
			e.SetFault(&soap.Fault{Code: soap.Sender, Subcode: subcode, Reason: "a < b"})
			// SOAP 1.1 has one code, and the subcode takes its place.
			want := &soap.Fault{Code: code, Subcode: subcode, Reason: "a < b"}
			if diff := cmp.Diff(want, reread(t, e).Fault()); diff != "" {
				t.Errorf("the fault (-want +got):\n%s", diff)
			}
		})
	}
}

func FuzzParse(f *testing.F) {
	f.Add(envelope(`<s:Header><a:To s:mustUnderstand="1">urn:to</a:To><a:ReplyTo/></s:Header><s:Body/>`))
	f.Add(envelope(`<s:Body><s:Fault><s:Code><s:Value>s:Sender</s:Value></s:Code></s:Fault></s:Body>`))
	f.Fuzz(func(t *testing.T, xml string) {
		e, err := soap.Parse([]byte(xml), xmltree.Options{})
		if err != nil {
			return
		}
		again := reread(t, e)
		Equal(t, again.Fault() == nil, e.Fault() == nil)
		Equal(t, again.CheckUnderstood() == nil, e.CheckUnderstood() == nil)
		if addressing, err := e.Addressing(); err == nil {
			Equal(t, xmltree.Trim(xmltree.Text(addressing.ToElement)), addressing.To)
		}
	})
}
