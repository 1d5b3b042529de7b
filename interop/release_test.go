package interop

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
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
	Contains(t, inside(`cat usr/share/{zsh/vendor-completions/_sts,fish/vendor_completions.d/sts.fish}`), "#compdef sts", "complete -c sts")
	Contains(t, inside("zcat usr/share/man/man1/sts.1.gz"), ".TH sts 1", "ticket-key")
	Contains(t, string(Read(t, filepath.Join(directory, "lib/systemd/system/sts.service"))), "ExecStart=/usr/bin/sts serve")
	for line, want := range map[string]string{"sts pol": "policy", "sts policy te": "test", "sts rp add urn:a --allow-q": "--allow-queries"} {
		Equal(t, inside(fmt.Sprintf(`. usr/share/bash-completion/completions/sts; COMP_WORDS=(%s) COMP_CWORD=%d; _sts; printf %%s "${COMPREPLY[*]}"`, line, strings.Count(line, " "))), want)
	}
}

func TestTheLibraryPullsInNoServer(t *testing.T) {
	packages := run(t, "go", "list", "-C", Root(), "-deps", "./relyingparty", "./wstrust")
	Contains(t, packages, "internal/xml/xmldsig")
	Lacks(t, packages, "database/sql\n", "internal/data/store", "internal/server", "urfave", "cedar", "prometheus")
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

func TestAServerOnAFullDiskSaysSoAndGoesOn(t *testing.T) {
	s := newService(t)
	s.sts("rp", "update", plainRP, "--reply-url", plainRP+"acs")
	s.serve()
	client := s.httpClient()
	browser := s.agent()
	browser.Hold = ".example.test"
	signIn := func() Page {
		return browser.Submit(browser.Get(s.url+"/wsfed?wa=wsignin1.0&wfresh=0&wtrealm="+plainRP), "username", "alice", "password", awkwardPassword)
	}
	Equal(t, signIn().Fields.Has("wresult"), true)

	run(t, "prlimit", "--pid", fmt.Sprint(s.pid), "--fsize=0:unlimited")
	Equal(t, signIn().Status, http.StatusServiceUnavailable)
	Eventually(t, func() bool { return strings.Contains(s.log.String(), "is the disk full") })
	OK(t, s.issueAs(client, "alice", awkwardPassword))

	run(t, "prlimit", "--pid", fmt.Sprint(s.pid), "--fsize=unlimited")
	Equal(t, browser.Get(s.url+"/wsfed?wa=wsignin1.0&wtrealm="+plainRP).Fields.Has("wresult"), true)
	Equal(t, signIn().Fields.Has("wresult"), true)
	s.sts("doctor")
}

func TestCompletionsInZshAndFish(t *testing.T) {
	path := []string{"PATH=" + filepath.Dir(binary(t)) + ":" + os.Getenv("PATH"), "HOME=" + t.TempDir()}
	fish := command{args: []string{"fish", "-c", `sts completion fish | source; complete -C "sts pol"; complete -C "sts rp add --allow-q"`}, env: path}
	Contains(t, fish.run(t), "policy", "--allow-queries")
	zsh := command{args: []string{"timeout", "60", Tool(t, "zsh"), "-fc", `
		zmodload zsh/zpty; zpty shell zsh -fi
		zpty -w shell 'bindkey -e; autoload -U compinit; compinit -u -D; source <(sts completion zsh)'
		zpty -w shell $'sts pol\tte\t\C-aecho got \C-e done$?'
		zpty -r shell line '*done0*'; print -r -- $line`}, env: path}
	Contains(t, zsh.run(t), "got sts policy test done0")
}

func TestTheReadmesOwnService(t *testing.T) {
	script := regexp.MustCompile("(?s)## Your own service\n\n```sh\ngo install ./cmd/sts\n(.*?)```").FindSubmatch(Read(t, filepath.Join(Root(), "README.md")))[1]
	_, port, _ := strings.Cut(FreeAddress(t), ":")
	steps := strings.NewReplacer("8443", port, "serve &\n", "serve & trap \"kill $!\" EXIT; curl -sk --retry 20 --retry-connrefused --retry-delay 1 https://localhost:"+port+"/readyz\n")
	shell := command{args: []string{"bash", "-ec", `cd "$0"; ` + steps.Replace(string(script)), t.TempDir()}, env: []string{"PATH=" + filepath.Dir(binary(t)) + ":" + os.Getenv("PATH")}}
	Contains(t, shell.run(t), "Alice")
}
