package interop

import (
	"encoding/json"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	. "example.com/cardbridge/internal/testenv"
)

func buildGSOAPClient(t *testing.T) string {
	t.Helper()
	const share = "/usr/share/gsoap"
	directory := t.TempDir()
	run(t, "soapcpp2", "-c", "-C", "-L", "-x", "-d", directory, "-I", share+"/import:"+share, Write(t, "client.h", []byte("#import \"wst.h\"\n")))
	program := filepath.Join(directory, "client")
	args := []string{"gcc", "-w", "-o", program, "-I" + directory, "-I" + share + "/plugin", "-I" + share, filepath.Join("testdata", "gsoap_client.c"),
		filepath.Join(directory, "soapC.c"), filepath.Join(directory, "soapClient.c"), share + "/custom/struct_timeval.c"}
	for _, plugin := range []string{"wstapi", "wsseapi", "wsaapi", "smdevp", "mecevp"} {
		args = append(args, share+"/plugin/"+plugin+".c")
	}
	run(t, slices.Concat(args, strings.Fields(run(t, "pkg-config", "--cflags", "--libs", "gsoapssl")), []string{"-lssl", "-lcrypto", "-lz"})...)
	return program
}

func TestGSOAP(t *testing.T) {
	program := buildGSOAPClient(t)
	s := startService(t)
	var user struct {
		Secret string `json:"digest_secret"`
	}
	OK(t, json.Unmarshal([]byte(s.sts("user", "update", "alice", "--new-digest-secret", "--quirk", "bare-rstr", "--quirk", "key-size-in-bytes", "--json")), &user))
	trusted := Write(t, "trusted.pem", append(Read(t, s.tlsCertificate), Read(t, s.signingCertificate)...))
	for _, version := range []string{"saml11", "saml20"} {
		Equal(t, run(t, program, version, s.url+"/trust", plainRP, "alice", user.Secret, trusted), s.url+"/metadata")
	}
	_, err := command{args: []string{program, "saml20", s.url + "/trust", plainRP, "alice", awkwardPassword, trusted}}.try(t)
	Fails(t, err, "not accepted")
	_, err = command{args: []string{program, "saml20", s.url + "/trust", plainRP, "alice", user.Secret, s.tlsCertificate}}.try(t)
	Fails(t, err) // It does check the token's signature.

	// gSOAP drops the token that goes with the key, so a relay keeps it.
	target, err := url.Parse(s.url)
	OK(t, err)
	proxy := httputil.NewSingleHostReverseProxy(target)
	wire := &recorder{next: s.httpClient().Transport}
	proxy.Transport = wire
	relay := httptest.NewServer(proxy)
	s.sts("rp", "update", encryptedRP, "--encrypt=false")
	key := run(t, program, "key", relay.URL+"/trust", encryptedRP, "alice", user.Secret, trusted)
	relay.Close()
	Equal(t, len(key), 32)
	Equal(t, s.unwrap(t, wire.reply), key)
}
