package testenv

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// A Postgres is a PostgreSQL server on loopback, which runs until the test ends.
type Postgres struct {
	t                  testing.TB
	bin, data, address string
	databases          int
}

// StartPostgres starts Debian's PostgreSQL.
func StartPostgres(t testing.TB) *Postgres {
	t.Helper()
	found, _ := filepath.Glob("/usr/lib/postgresql/*/bin/initdb") // The pattern is well-formed.
	if len(found) == 0 {
		Missing(t, "PostgreSQL")
	}
	directory, err := os.MkdirTemp("", "postgres-") // The server's own user cannot enter t.TempDir.
	OK(t, err)
	OK(t, os.Chmod(directory, 0o777)) //nolint:gosec // The server's own user must be able to write here.
	p := &Postgres{t: t, bin: filepath.Dir(found[0]), data: filepath.Join(directory, "data"), address: FreeAddress(t)}
	t.Cleanup(func() {
		_, _ = p.try("pg_ctl", "-D", p.data, "stop", "-m", "immediate") // It may have been stopped.
		OK(t, os.RemoveAll(directory))
	})
	p.run("initdb", "-D", p.data, "-U", "sts", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync")
	p.Start()
	return p
}

func (p *Postgres) try(program string, args ...string) ([]byte, error) {
	args = append([]string{filepath.Join(p.bin, program)}, args...)
	if os.Geteuid() == 0 {
		args = append([]string{"runuser", "-u", "postgres", "--"}, args...) // PostgreSQL refuses to run as root.
	}
	command := exec.Command(args[0], args[1:]...) //nolint:gosec // Only tests choose it.
	command.Dir = filepath.Dir(p.data)
	return command.CombinedOutput()
}

func (p *Postgres) run(program string, args ...string) {
	p.t.Helper()
	if output, err := p.try(program, args...); err != nil {
		p.t.Fatalf("%s: %v\n%s", program, err, output)
	}
}

// Start starts the server again after Crash.
func (p *Postgres) Start() {
	p.t.Helper()
	host, port, _ := net.SplitHostPort(p.address)
	p.run("pg_ctl", "-D", p.data, "-l", p.data+".log", "-o", fmt.Sprintf("-h %s -p %s -k ''", host, port), "start")
}

// Crash stops the server without a checkpoint.
func (p *Postgres) Crash() {
	p.t.Helper()
	p.run("pg_ctl", "-D", p.data, "stop", "-m", "immediate")
}

// NewDatabase returns the URL of an empty database.
func (p *Postgres) NewDatabase() string {
	p.t.Helper()
	p.databases++
	name := fmt.Sprint("test", p.databases)
	p.Query("postgres://sts@"+p.address+"/postgres", "CREATE DATABASE "+name)
	return "postgres://sts@" + p.address + "/" + name
}

// Query runs a statement with psql.
func (p *Postgres) Query(database, statement string) {
	p.t.Helper()
	p.run("psql", database, "-c", statement)
}
