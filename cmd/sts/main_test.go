package main

import (
	"encoding/binary"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/secrets/keyfile"
	"example.com/cardbridge/internal/testenv"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"sts": main})
}

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata",
		Setup: func(env *testscript.Env) error {
			env.Setenv("FIXTURES", filepath.Join(testenv.Root(), "testdata"))
			env.Setenv("GORACE", "atexit_sleep_ms=0")
			for _, name := range []string{"MUTATE_DISABLE", "MUTATE_TRACE"} { // See docs/testing.md.
				env.Setenv(name, os.Getenv(name))
			}
			env.Setenv("ADDR", testenv.FreeAddress(t))
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"keypair": func(ts *testscript.TestScript, _ bool, args []string) { writePair(t, ts, args[0]) },
			"capture": capture,
			"await":   awaitListener,
			"exits":   exitsWith,
			"utf16":   convertToUTF16,
		},
	})
}

// writePair writes NAME.pem and NAME.key.
func writePair(t *testing.T, ts *testscript.TestScript, name string) {
	t.Helper()
	pair := testenv.Pair(t, name)
	key, err := keyfile.PrivateKeyPEM(pair.Key)
	ts.Check(err)
	ts.Check(os.WriteFile(ts.MkAbs(name+".key"), key, 0o600))
	ts.Check(os.WriteFile(ts.MkAbs(name+".pem"), keyfile.CertificatePEM(pair.Certificate), 0o600))
}

func awaitListener(ts *testscript.TestScript, _ bool, _ []string) {
	for range 1200 {
		if connection, err := new(net.Dialer).Dial("tcp", ts.Getenv("ADDR")); err == nil {
			ts.Check(connection.Close())
			return
		}
		time.Sleep(50 * time.Millisecond)
	}
	ts.Fatalf("nothing listens")
}

// exitsWith runs `exits CODE sts ...`.
func exitsWith(ts *testscript.TestScript, _ bool, args []string) {
	if err := ts.Exec(args[1], args[2:]...); err == nil || err.Error() != "exit status "+args[0] {
		ts.Fatalf("got %v, want exit status %s", err, args[0])
	}
}

// capture runs `capture VARIABLE PATTERN`, which keeps the pattern's group in the last output.
func capture(ts *testscript.TestScript, _ bool, args []string) {
	match := regexp.MustCompile(args[1]).FindStringSubmatch(ts.ReadFile("stdout"))
	if match == nil {
		ts.Fatalf("no match")
	}
	ts.Setenv(args[0], match[1])
}

func convertToUTF16(ts *testscript.TestScript, _ bool, args []string) {
	ts.Check(os.WriteFile(ts.MkAbs(args[1]),
		testenv.UTF16(strings.ReplaceAll(ts.ReadFile(args[0]), "\n", "\r\n"), binary.LittleEndian), 0o600))
}

func TestTheManualNamesEveryCommandAndFlag(t *testing.T) {
	manual := string(testenv.Read(t, filepath.Join(testenv.Root(), "docs", "cli.md")))
	walk(newApp().Commands, func(command *cli.Command) {
		testenv.Contains(t, manual, command.Name)
		for _, flag := range command.Flags {
			testenv.Contains(t, manual, "--"+flag.Names()[0])
		}
	})
}

// flagsFirst knows a flag by its name alone.
func TestNoFlagIsBothASwitchAndAValue(t *testing.T) {
	isSwitch := map[string]bool{}
	walk(newApp().Commands, func(command *cli.Command) {
		for _, flag := range command.Flags {
			name := flag.Names()[0]
			_, here := flag.(*cli.BoolFlag)
			if elsewhere, seen := isSwitch[name]; seen && elsewhere != here {
				t.Errorf("--%s is both", name)
			}
			isSwitch[name] = here
		}
	})
}
