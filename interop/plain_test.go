package interop

import (
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"example.com/cardbridge/internal/core/settings"
	. "example.com/cardbridge/internal/testenv"
)

// passwordInTheClear gets a token wherever TLS protects it.
const passwordInTheClear = `<Envelope xmlns="http://www.w3.org/2003/05/soap-envelope"><Header>
<Security xmlns="http://docs.oasis-open.org/wss/2004/01/oasis-200401-wss-wssecurity-secext-1.0.xsd">
<UsernameToken><Username>alice</Username><Password><![CDATA[` + awkwardPassword + `]]></Password></UsernameToken>
</Security></Header><Body><RequestSecurityToken xmlns="http://docs.oasis-open.org/ws-sx/ws-trust/200512">
<RequestType>http://docs.oasis-open.org/ws-sx/ws-trust/200512/Issue</RequestType>
<KeyType>http://docs.oasis-open.org/ws-sx/ws-trust/200512/Bearer</KeyType>
<AppliesTo xmlns="http://schemas.xmlsoap.org/ws/2004/09/policy">
<EndpointReference xmlns="http://www.w3.org/2005/08/addressing"><Address>` + plainRP + `</Address></EndpointReference>
</AppliesTo></RequestSecurityToken></Body></Envelope>`

// servePlain starts the service with a plain-HTTP listener, and returns that one's URL.
func (s *service) servePlain(flags ...string) string {
	s.t.Helper()
	address := FreeAddress(s.t)
	s.serve(append(flags, "--plain-listen", address)...)
	return "http://" + address
}

// statusAndText returns the answer to one request, which claims to have come through a proxy that ended TLS.
func (s *service) statusAndText(method, address, body string) string {
	s.t.Helper()
	request, err := http.NewRequestWithContext(s.t.Context(), method, address, strings.NewReader(body))
	OK(s.t, err)
	request.Header.Set("Content-Type", "application/soap+xml")
	request.Header.Set("X-Forwarded-Proto", "https")
	request.Header.Set("X-Forwarded-For", "203.0.113.9")
	response, err := s.httpClient().Do(request)
	OK(s.t, err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	OK(s.t, err)
	return response.Status + "\n" + string(text)
}

func TestThePlainListenerFollowsItsSettingAndTakesNoPasswordInTheClear(t *testing.T) {
	s := newService(t)
	plain := s.servePlain()
	Contains(t, s.log.String(), "refuses every request", "allow-plain-http")
	Contains(t, s.statusAndText(http.MethodPost, s.url+"/trust", passwordInTheClear), "200 OK", "Assertion")
	const turnOn = "sts config set allow-plain-http true"
	Contains(t, s.statusAndText(http.MethodPost, plain+"/trust/message", passwordInTheClear), "Fault", turnOn)

	s.sts(strings.Fields(turnOn)[1:]...)
	for _, endpoint := range settings.Endpoints() {
		answer := s.statusAndText(http.MethodPost, plain+endpoint.Path, passwordInTheClear)
		Lacks(t, answer, "Assertion", turnOn)
		if endpoint.Mode == settings.MessageMode {
			Contains(t, answer, "500 Internal", "Fault")
		} else {
			Contains(t, answer, "404 Not Found", "only the WS-Trust endpoints with message security")
		}
	}
	Lacks(t, s.log.String(), "203.0.113.9")

	s.sts("config", "set", "allow-plain-http", "false")
	Contains(t, s.statusAndText(http.MethodPost, plain+"/trust/message", passwordInTheClear), turnOn)
}

func TestThePlainListenerServesNoOtherRoute(t *testing.T) {
	s := newService(t)
	s.sts("config", "set", "allow-plain-http", "true")
	plain := s.servePlain()
	routes := append(Released(t, "routes.txt"),
		"POST /trust/message/mex", "POST /trust/message/../x509", "POST /adfs/services/trust/13/unlisted")
	for _, route := range routes {
		words := strings.Fields(route)
		path, _, _ := strings.Cut(words[1], "?")
		if endpoint, _ := settings.EndpointAt(path); endpoint.Mode != settings.MessageMode {
			Contains(t, s.statusAndText(words[0], plain+words[1], ""), "404 Not Found")
		}
	}
	Contains(t, s.statusAndText(http.MethodGet, plain+"/trust/message?wsdl", ""), "405 Method Not Allowed")
}

func TestBehindAProxyThePlainListenerAnswersOnlyTheProxy(t *testing.T) {
	s := newService(t)
	plain := s.servePlain("--behind-proxy", "192.0.2.0/24")
	Contains(t, s.statusAndText(http.MethodPost, plain+"/trust/message", ""), "403 Forbidden", "only through its proxy")

	s = newService(t)
	plain = s.servePlain("--behind-proxy", "127.0.0.0/8")
	Contains(t, s.statusAndText(http.MethodPost, plain+"/trust/message", ""), "allow-plain-http")
	Eventually(t, func() bool { return strings.Contains(s.log.String(), `"address":"203.0.113.9"`) })
}

func TestBothListenersShareOneBudgetForLargeBodies(t *testing.T) {
	s := newService(t)
	plain := s.servePlain()
	const part = 128 << 10
	dialer := tls.Dialer{Config: s.httpClient().Transport.(*http.Transport).TLSClientConfig}
	isBusy := func() bool {
		answer := s.statusAndText(http.MethodPost, plain+"/trust/message", strings.Repeat(" ", part))
		return strings.Contains(answer, "Try again later")
	}
	Equal(t, isBusy(), false)
	// Each unfinished body at the main listener takes more of the budget.
	Eventually(t, func() bool {
		connection, err := dialer.DialContext(t.Context(), "tcp", strings.TrimPrefix(s.url, "https://"))
		OK(t, err)
		context.AfterFunc(t.Context(), func() { connection.Close() })
		const unfinished = "POST /trust HTTP/1.1\r\nHost: sts\r\nContent-Length: %d\r\n\r\n%s"
		_, err = fmt.Fprintf(connection, unfinished, part+1, strings.Repeat(" ", part))
		OK(t, err)
		return isBusy()
	})
}
