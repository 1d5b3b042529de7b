package interop

import (
	"encoding/json"
	"path/filepath"
	"strings"
	"testing"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/tokens"
)

// debianPython is the one that sees the python3-* packages.
const debianPython = "/usr/bin/python3"

func needPython(t *testing.T, module string) {
	t.Helper()
	if _, err := (command{args: []string{debianPython, "-c", "import " + module}}).try(t); err != nil {
		Missing(t, "the Python module "+module)
	}
}

func microsoftClient(library, version, mex, ca, password string) command {
	return command{args: []string{debianPython, "testdata/microsoft_client.py", library, version, mex, ca, "alice", plainRP}, stdin: password}
}

func TestMSALAndADAL(t *testing.T) {
	s := startService(t)
	s.sts("config", "set", "publish-message-security", "true") // They must pass those ports over.
	for library, mex := range map[string]string{"msal": s.url + "/mex", "adal": s.url + "/adfs/services/trust/mex"} {
		for _, version := range []string{"13", "2005"} {
			t.Run(library+" "+version, func(t *testing.T) {
				needPython(t, library)
				var result struct{ Address, Type, Token string }
				OK(t, json.Unmarshal([]byte(microsoftClient(library, version, mex, s.tlsCertificate, awkwardPassword).run(t)), &result))
				Equal(t, result.Address, s.url+"/adfs/services/trust/"+version+"/usernamemixed")
				Equal(t, tokens.Type(result.Type), tokens.TypeSAML11)
				Contains(t, s.validate(t, result.Token), `"subject":"alice"`, "Exämple")
				OK(t, xmlsecVerify(t, s.signingCertificate, result.Token))

				_, err := microsoftClient(library, version, mex, s.tlsCertificate, "wrong").try(t)
				Fails(t, err, "FailedAuthentication", "was not accepted")
			})
		}
	}
}

func TestTheDemoServesMSALAndItsOwnNextSteps(t *testing.T) {
	needPython(t, "msal")
	address := FreeAddress(t)
	data := t.TempDir()
	output := command{args: []string{binary(t), "demo", "--listen", address, "--data", data}}.background(t, address)
	Eventually(t, func() bool { return strings.Contains(output.String(), "Admin commands") })
	Contains(t, microsoftClient("msal", "13", "https://"+address+"/mex", filepath.Join(data, "tls.pem"), "demo-password").run(t), "alice@example.test")

	printed := output.String()
	Contains(t, run(t, "sh", "-c", printed[strings.Index(printed, "  echo "):strings.Index(printed, "Or point")]), "The token is valid.")
}
