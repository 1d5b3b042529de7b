package interop

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	. "example.com/cardbridge/internal/testenv"
)

func TestThePackageWorksOutsideTheCheckout(t *testing.T) {
	directory := t.TempDir()
	inside := func(script string) string { return run(t, "bash", "-ec", `cd "$0"; `+script, directory, Root()) }
	inside(`"$1/packaging/build-deb" 1.2.3; dpkg-deb -x cardbridge_1.2.3_*.deb .`)
	Contains(t, inside("usr/bin/sts --version"), "1.2.3")
	Contains(t, inside("usr/bin/sts demo --once --listen 127.0.0.1:0"), "alice")
	Contains(t, inside("zcat usr/share/man/man1/sts.1.gz"), ".TH sts 1", "ticket-key")
	Contains(t, string(Read(t, filepath.Join(directory, "lib/systemd/system/sts.service"))), "ExecStart=/usr/bin/sts serve")
	for line, want := range map[string]string{"sts pol": "policy", "sts policy te": "test", "sts rp add urn:a --allow-q": "--allow-queries"} {
		Equal(t, inside(fmt.Sprintf(`. usr/share/bash-completion/completions/sts; COMP_WORDS=(%s) COMP_CWORD=%d; _sts; printf %%s "${COMPREPLY[*]}"`, line, strings.Count(line, " "))), want)
	}
}

func TestTheLibraryPullsInNoServer(t *testing.T) {
	packages := run(t, "go", "list", "-C", Root(), "-deps", "./relyingparty", "./wstrust")
	Contains(t, packages, "internal/xmldsig")
	Lacks(t, packages, "database/sql\n", "internal/store", "internal/server", "urfave", "cedar", "prometheus")
}

// A limit on file size stands in for the disk.
func TestAFullDiskLosesNothing(t *testing.T) {
	s := newService(t)
	var users strings.Builder
	for i := range 20_000 {
		fmt.Fprintf(&users, "user%d,Name\n", i)
	}
	full := s.command("user", "import", Write(t, "users.csv", []byte("username,givenname\n"+users.String())))
	roomy := full
	full.args = append([]string{"bash", "-c", `ulimit -f 1024; exec "$@"`, "bash"}, full.args...)
	_, err := full.try(t)
	Fails(t, err, "is the disk full")
	Lacks(t, s.sts("user", "list"), "user1")
	Contains(t, s.sts("user", "show", "alice"), "Exämple")
	roomy.run(t)
	Contains(t, s.sts("user", "show", "user19999"), "Name")
}
