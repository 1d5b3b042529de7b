package main

import (
	"strings"
	"testing"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/testenv"
)

func TestReleasedCommandsAndFlagsStay(t *testing.T) {
	testenv.OnlyGrows(t, "commands.txt", describeCommands(t, "sts", newApp().Commands))
}

// describeCommands returns a line for each command, and for each name and variable of each flag.
func describeCommands(t *testing.T, parent string, commands []*cli.Command) (lines []string) {
	t.Helper()
	for _, command := range commands {
		for _, name := range command.Names() {
			path := parent + " " + name
			lines = append(lines, strings.TrimSpace(path+" "+command.ArgsUsage))
			for _, flag := range command.Flags {
				for _, flagName := range flag.Names() {
					lines = append(lines, path+" --"+flagName+" "+describeValue(t, flag))
				}
				for _, variable := range flag.(cli.DocGenerationFlag).GetEnvVars() {
					lines = append(lines, path+" --"+flag.Names()[0]+" from $"+variable)
				}
			}
			lines = append(lines, describeCommands(t, path, command.Subcommands)...)
		}
	}
	return lines
}

func describeValue(t *testing.T, flag cli.Flag) string {
	t.Helper()
	switch flag := flag.(type) {
	case *cli.BoolFlag:
		return "(switch)"
	case *cli.StringSliceFlag:
		return "(repeated)"
	case cli.DocGenerationFlag:
		return strings.TrimSpace("(value) " + flag.GetValue())
	}
	t.Fatalf("--%s is of an unknown kind", flag.Names()[0])
	return ""
}
