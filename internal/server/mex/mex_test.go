package mex_test

import (
	"cmp"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"example.com/cardbridge/internal/core/settings"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/wire/trustmsg"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
)

const adfsMEX = "/adfs/services/trust/mex"

// A port is what a client finds by following a WSDL's references.
type port struct {
	path                       string
	reference, binding, policy *etree.Element
}

func parse(t *testing.T, document string) *etree.Element {
	t.Helper()
	root, err := xmltree.Parse([]byte(document), xmltree.Options{})
	OK(t, err)
	return root
}

func fetch(t *testing.T, s *ststest.Service, path string) string {
	t.Helper()
	return NewAgent(t, s.HTTPClient()).Get(s.URL + path).Text
}

// only returns the one element at a path.
func only(t *testing.T, e *etree.Element, path string, args ...any) *etree.Element {
	t.Helper()
	path = fmt.Sprintf(path, args...)
	found := e.FindElements(path)
	if len(found) != 1 {
		t.Fatalf("%d elements at %s, want one", len(found), path)
	}
	return found[0]
}

// referenced returns the policy that e refers to.
func referenced(t *testing.T, wsdl, e *etree.Element) *etree.Element {
	t.Helper()
	id := strings.TrimPrefix(xmltree.Attr(only(t, e, "PolicyReference"), "URI"), "#")
	return only(t, wsdl, "Policy[@Id='%s']/ExactlyOne/All", id)
}

// readPorts returns a WSDL's ports by name.
func readPorts(t *testing.T, document string) map[string]port {
	t.Helper()
	wsdl := parse(t, document)
	ports := map[string]port{}
	for _, e := range wsdl.FindElements("service/port") {
		address, err := url.Parse(xmltree.Attr(only(t, e, "address"), "location"))
		OK(t, err)
		_, bindingName := xmltree.ResolveQName(e, xmltree.Attr(e, "binding"))
		binding := only(t, wsdl, "binding[@name='%s']", bindingName)
		name := xmltree.Attr(e, "name")
		Equal(t, bindingName, name)
		Equal(t, ports[name].path, "")
		ports[name] = port{address.Path, only(t, e, "EndpointReference"), binding, referenced(t, wsdl, binding)}
	}
	return ports
}

func (p port) has(assertion string) bool { return p.policy.FindElement(".//"+assertion) != nil }

// startWithEverything returns a service that publishes every endpoint.
func startWithEverything(t *testing.T) *ststest.Service {
	t.Helper()
	s := ststest.Start(t)
	s.Set("publish-message-security", "true")
	s.UseKerberos("HTTP/127.0.0.1")
	return s
}

func TestEveryEndpointOfTheTableHasOnePort(t *testing.T) {
	var want, got []string
	for _, endpoint := range settings.Endpoints() {
		want = append(want, endpoint.Path)
	}
	for _, p := range readPorts(t, fetch(t, startWithEverything(t), "/mex")) {
		got = append(got, p.path)
	}
	slices.Sort(want)
	slices.Sort(got)
	Equal(t, strings.Join(got, "\n"), strings.Join(want, "\n"))
}

func TestMessageSecurityAndKerberosAreOfferedOnlyOnceSetUp(t *testing.T) {
	s := ststest.Start(t)
	kerberos := []string{"KerberosToken", "SpnegoContextToken", "NegotiateAuthentication"}
	Lacks(t, fetch(t, s, adfsMEX), append(kerberos, "SymmetricBinding", "/trust/message", `/13/username"`)...)
	s.Set("publish-message-security", "true")
	Contains(t, fetch(t, s, adfsMEX), "SymmetricBinding", "/trust/message", `/13/username"`)
	Lacks(t, fetch(t, s, adfsMEX), kerberos...)
}

func TestReleasedPortNamesStay(t *testing.T) {
	s := startWithEverything(t)
	released := map[string]string{
		"card_password": "/trust", "card_x509": "/trust/x509",
		"card_self-issued": "/trust/self-issued", "card_kerberos": "/trust/kerberos",
	}
	for _, name := range []string{
		"usernamemixed", "certificatemixed", "certificatetransport", "kerberosmixed", "windowstransport",
		"issuedtokenmixedasymmetricbasic256sha256",
	} {
		released[name+"_IWSTrust13Async"] = "/adfs/services/trust/13/" + name
		released[name+"_IWSTrustFeb2005Async"] = "/adfs/services/trust/2005/" + name
	}
	for _, mex := range []string{"/mex", adfsMEX} {
		ports := readPorts(t, fetch(t, s, mex))
		for name, path := range released {
			Equal(t, name+" "+ports[name].path, name+" "+path)
		}
	}
}

func TestThePortsOfARealADFSAreHereUnderTheirNames(t *testing.T) {
	ours := readPorts(t, fetch(t, startWithEverything(t), adfsMEX))
	theirs := readPorts(t, string(ReadShared(t, "corpus", "mex-adfs.xml")))
	Equal(t, len(theirs), 12)
	for name, p := range theirs {
		Equal(t, name+" "+ours[name].path, name+" "+p.path)
		Equal(t, name+"\n"+outline(ours[name].policy), name+"\n"+outline(p.policy))
	}
}

// outline lists a policy's assertions, without those that are ours to choose.
func outline(policy *etree.Element) string {
	free := []string{"AlgorithmSuite", "RequestSecurityTokenTemplate", "Header", "Wss11", "KeyValueToken", "RsaToken"}
	lines := map[string]bool{}
	var walk func(e *etree.Element, path string)
	walk = func(e *etree.Element, path string) {
		for _, child := range e.ChildElements() {
			switch {
			case child.Tag == "Policy":
				walk(child, path)
			case !slices.Contains(free, child.Tag):
				lines[fmt.Sprint(path, "/", child.Tag, " ", ns.Of(child), " ", child.SelectAttrValue("IncludeToken", ""))] = true
				walk(child, path+"/"+child.Tag)
			}
		}
	}
	walk(policy, "")
	return strings.Join(slices.Sorted(maps.Keys(lines)), "\n")
}

func TestEveryEndpointServesTheWSDL(t *testing.T) {
	s := ststest.Start(t)
	own, underADFS := fetch(t, s, "/mex"), fetch(t, s, adfsMEX)
	Contains(t, own, "<wsdl:definitions")
	for _, endpoint := range settings.Endpoints() {
		want := own
		if endpoint.IsADFS() {
			want = underADFS
		}
		for _, suffix := range []string{"?wsdl", "?WSDL", "?singleWsdl", "/mex"} {
			if fetch(t, s, endpoint.Path+suffix) != want {
				t.Errorf("%s%s is not the WSDL", endpoint.Path, suffix)
			}
		}
	}
	Contains(t, fetch(t, s, "/trust?other"), "takes only POST")
	s.PostTo(t, "/trust?wsdl", "<").Refused("InvalidRequest") // A client may post to the address that it was given.
}

func TestEveryBindingHasEveryOperationWithIssueFirst(t *testing.T) {
	for _, p := range readPorts(t, fetch(t, startWithEverything(t), adfsMEX)) {
		var actions []string
		for _, operation := range p.binding.FindElements("operation/operation") {
			actions = append(actions, trustmsg.NameOf(xmltree.Attr(operation, "soapAction")))
		}
		Equal(t, strings.Join(actions, " "), "RST/Issue RST/Validate RST/Renew RST/Cancel")
	}
}

func TestIdentities(t *testing.T) {
	s := startWithEverything(t)
	for name, p := range readPorts(t, fetch(t, s, "/mex")) {
		var r xmltree.Reader
		certificate := trustmsg.ReadIdentity(&r, p.reference)
		OK(t, r.Err())
		isCard := strings.HasPrefix(name, "card_")
		byKerberos := p.has("KerberosToken") || p.has("SpnegoContextToken") || p.has("NegotiateAuthentication")
		Equal(t, p.reference.FindElement("Identity/Spn") != nil, byKerberos && !isCard)
		Equal(t, Pair(t, "encryption").Certificate.Equal(certificate), isCard || p.has("ProtectionToken/Policy/X509Token"))
	}
}

func TestTheServicePrincipalIsOneThatTheKeytabOpens(t *testing.T) {
	s := ststest.Start(t)
	for want, principals := range map[string][]string{
		"http/127.0.0.1": {"HTTP/other.test", "host/127.0.0.1", "http/127.0.0.1"},
		"host/127.0.0.1": {"HTTP/other.test", "host/127.0.0.1"},
		"HTTP/127.0.0.1": {"account"},
	} {
		s.UseKerberos(principals...)
		reference := readPorts(t, fetch(t, s, "/mex"))["kerberosmixed_IWSTrust13Async"].reference
		Equal(t, only(t, reference, "Identity/Spn").Text(), want)
	}
}

// CXF unwraps a reply by the element that the WSDL declares, and WCF checks its action.
func TestEveryOperationGetsTheReplyThatItDeclares(t *testing.T) {
	s := ststest.Start(t)
	wsdl := parse(t, fetch(t, s, "/mex"))
	for contract, dialect := range map[string]trustmsg.Dialect{
		"IWSTrust13Async": trustmsg.Trust13, "IWSTrustFeb2005Async": trustmsg.Trust12,
	} {
		rst := trustmsg.Request{
			Dialect: dialect, AppliesTo: trustmsg.Scope{Address: ststest.PlainRP}, KeyType: dialect.KeyTypeURI(proofkeys.Bearer),
		}
		operations := wsdl.FindElements("portType[@name='" + contract + "']/operation")
		Equal(t, len(operations), 4)
		for _, operation := range operations {
			rst.Type = trustmsg.RequestType(xmltree.Attr(operation, "name"))
			request := soap.New(ns.SOAP12)
			request.SetAddressing(soap.Addressing{Version: ns.WSA, Action: ns.WSAW.Attr(only(t, operation, "input"), "Action")})
			wssec.Add(request, s.Clock.Now()).AddUsername("alice", ststest.Password)
			request.Body.AddChild(rst.Element())
			reply := s.Post(t, marshal(t, request.Root))
			rst.Target = cmp.Or(rst.Target, reply.Granted().Token)

			output := only(t, operation, "output")
			addressing, err := reply.Addressing()
			OK(t, err)
			Equal(t, addressing.Action, ns.WSAW.Attr(output, "Action"))
			part := only(t, wsdl, "message[@name='%s']/part", strings.TrimPrefix(xmltree.Attr(output, "message"), "tns:"))
			namespace, local := xmltree.ResolveQName(part, xmltree.Attr(part, "element"))
			Equal(t, len(namespace.All(reply.Body, local)), 1)
		}
	}
}

func marshal(t *testing.T, e *etree.Element) string {
	t.Helper()
	data, err := xmltree.Marshal(e)
	OK(t, err)
	return string(data)
}
