package interop

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	. "example.com/cardbridge/internal/testenv"
)

// keyStorePassword opens every key store that a JVM writes, and every key in it.
const keyStorePassword = "changeit"

// A jvm runs a program from testdata/java, which does one operation for each line that it reads.
type jvm struct {
	requests   io.Writer
	answers    *bufio.Reader
	log        *Buffer
	directory  string
	trustStore string
	// messages are the SOAP requests and replies of the last operation, in order.
	messages []string
}

// startJVM compiles and runs a main class against the libraries of a Maven module.
func startJVM(t *testing.T, module, class string, options ...string) *jvm {
	t.Helper()
	sources := filepath.Join("testdata", "java", module)
	libraries, err := os.ReadFile(filepath.Join(sources, "target", "classpath"))
	if err != nil {
		Missing(t, "the Java peers: run mvn in interop/testdata/java")
	}
	j := &jvm{log: new(Buffer), directory: t.TempDir()}
	j.trustStore = filepath.Join(j.directory, "tls-trust.jks")
	// The optimising compiler costs more than it saves in so short a run.
	const quickStart = "-XX:TieredStopAtLevel=1"
	run(t, "javac", "-J"+quickStart, "-proc:none", "-d", j.directory, "-cp", string(libraries),
		"-sourcepath", sources+":"+filepath.Join("testdata", "java", "common"), filepath.Join(sources, class+".java"))

	args := []string{"java", quickStart, "-XX:+UseSerialGC", "-cp", j.directory + ":" + string(libraries),
		"-Djavax.net.ssl.trustStore=" + j.trustStore, "-Djavax.net.ssl.trustStorePassword=" + keyStorePassword}
	cmd := command{args: append(append(args, options...), class)}.start(t)
	cmd.Stdin = nil
	cmd.Stderr = j.log
	j.requests, err = cmd.StdinPipe()
	OK(t, err)
	answers, err := cmd.StdoutPipe()
	OK(t, err)
	j.answers = bufio.NewReader(answers)
	OK(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() }) // The end of the test kills it.
	return j
}

// try runs an operation, and decodes what it returns into result. The error is what Java threw.
// With -artifacts, `go test` keeps the operation's messages and Java's log.
func (j *jvm) try(t *testing.T, operation string, argument, result any) error {
	t.Helper()
	logged := len(j.log.String())
	request, err := json.Marshal(argument)
	OK(t, err)
	_, err = fmt.Fprintf(j.requests, "%s %s\n", operation, request)
	OK(t, err)
	line, err := j.answers.ReadString('\n')
	if err != nil {
		t.Fatalf("the JVM has ended: %v\n%s", err, j.log.String()[logged:])
	}
	answer := struct {
		Result   any
		Error    string
		Messages []string
	}{Result: result}
	OK(t, json.Unmarshal([]byte(line), &answer))
	j.messages = answer.Messages
	for _, message := range j.messages {
		keepArtifact(t, operation+".xml", message)
	}
	if log := j.log.String()[logged:]; log != "" {
		keepArtifact(t, operation+".log", log)
	}
	if answer.Error != "" {
		return errors.New(strings.TrimSpace(answer.Error))
	}
	return nil
}

func (j *jvm) do(t *testing.T, operation string, argument, result any) {
	t.Helper()
	OK(t, j.try(t, operation, argument, result))
}

// keepArtifact numbers a test's files in the order of their writing.
func keepArtifact(t *testing.T, name, content string) {
	t.Helper()
	earlier, err := os.ReadDir(t.ArtifactDir())
	OK(t, err)
	OK(t, os.WriteFile(filepath.Join(t.ArtifactDir(), fmt.Sprintf("%02d-%s", len(earlier), name)), []byte(content), 0o600))
}

// fileURL escapes a path, which holds a test's name.
func fileURL(path string) string { return (&url.URL{Scheme: "file", Path: path}).String() }

// A keyEntry names the PEM files of a key store's entry. Without a key, it is a trusted certificate.
type keyEntry struct {
	Certificate string `json:"certificate"`
	Key         string `json:"key,omitempty"`
}

func ownKey(t *testing.T, name string) keyEntry {
	t.Helper()
	certificate, key := PairFiles(t, name)
	return keyEntry{certificate, key}
}

// userKey has a certificate as a CA makes it, with a key identifier and an e-mail address in its name.
func userKey(t *testing.T, name string) keyEntry {
	t.Helper()
	key := ownKey(t, name)
	subject := fmt.Sprintf("/CN=%s/emailAddress=%[1]s@example.test", name)
	key.Certificate = Write(t, name+".pem", []byte(run(t, "openssl", "req", "-x509", "-key", key.Key, "-subj", subject)))
	return key
}

func (e keyEntry) public() keyEntry { return keyEntry{Certificate: e.Certificate} }

// keyStore writes a key store with entries by their aliases, and returns its path.
func (j *jvm) keyStore(t *testing.T, entries map[string]keyEntry) string {
	t.Helper()
	file := filepath.Join(t.TempDir(), "keys.jks")
	j.writeKeyStore(t, file, entries)
	return file
}

func (j *jvm) writeKeyStore(t *testing.T, file string, entries map[string]keyEntry) {
	t.Helper()
	j.do(t, "keystore", struct {
		File    string              `json:"file"`
		Entries map[string]keyEntry `json:"entries"`
	}{file, entries}, nil)
}

// trustTLS names all the servers' certificates. It must come before the first connection.
func (j *jvm) trustTLS(t *testing.T, certificates ...string) {
	t.Helper()
	entries := map[string]keyEntry{}
	for i, certificate := range certificates {
		entries[fmt.Sprint("server", i)] = keyEntry{Certificate: certificate}
	}
	j.writeKeyStore(t, j.trustStore, entries)
}

// in returns the service for use in a subtest, where a command that fails must stop that test and not its parent.
func (s *service) in(t *testing.T) *service {
	same := *s
	same.t = t
	return &same
}

// encryptionCertificate returns the file of the certificate that requests are encrypted to.
func (s *service) encryptionCertificate() string {
	s.t.Helper()
	return Write(s.t, "encryption.pem", []byte(s.sts("key", "export", "--encryption")))
}
