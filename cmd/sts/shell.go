package main

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/urfave/cli/v2"
)

func completionCommand() *cli.Command {
	return &cli.Command{Name: "completion", Usage: "print completions for bash, zsh or fish", ArgsUsage: "SHELL", Action: printCompletion}
}

func manualCommand() *cli.Command {
	return &cli.Command{Name: "manual", Usage: "print the man page", Action: func(c *cli.Context) error {
		page, err := newApp().ToManWithSection(1)
		if err == nil {
			_, err = io.WriteString(c.App.Writer, page)
		}
		return err
	}}
}

const bashCompletion = `_sts() {
	local words
	case "${COMP_WORDS[*]:1:COMP_CWORD-1} " in
%s	esac
	COMPREPLY=($(compgen -W "$words" -- "${COMP_WORDS[COMP_CWORD]}"))
}
complete -o default -F _sts sts
`

func printCompletion(c *cli.Context) (err error) {
	script := fmt.Sprintf(bashCompletion, bashCases("", newApp().Commands))
	switch c.Args().First() {
	case "bash":
	case "zsh":
		script = "autoload -U +X bashcompinit && bashcompinit\n" + script
	case "fish":
		script, err = newApp().ToFishCompletion()
	default:
		return usagef(c, "SHELL must be bash, zsh or fish")
	}
	if err == nil {
		_, err = io.WriteString(c.App.Writer, script)
	}
	return err
}

// bashCases offers flags only after a hyphen, so that file names complete elsewhere.
func bashCases(path string, commands []*cli.Command) string {
	var cases strings.Builder
	var names []string
	for _, command := range commands {
		if names = append(names, command.Name); len(command.Subcommands) > 0 {
			cases.WriteString(bashCases(path+command.Name+" ", command.Subcommands))
			continue
		}
		flags := []string{"--help"}
		for _, flag := range command.Flags {
			flags = append(flags, "--"+flag.Names()[0])
		}
		fmt.Fprintf(&cases, "\t%q*) [[ ${COMP_WORDS[COMP_CWORD]} == -* ]] && words=%q ;;\n", path+command.Name+" ", strings.Join(flags, " "))
	}
	return fmt.Sprintf("%s\t%q) words=%q ;;\n", cases.String(), cmp.Or(path, " "), strings.Join(names, " "))
}
