package main

import (
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/urfave/cli/v2"
)

func completionCommand() *cli.Command {
	return &cli.Command{
		Name:      "completion",
		Usage:     "print completions for bash, zsh or fish",
		ArgsUsage: "SHELL",
		Action:    printCompletion,
	}
}

func manualCommand() *cli.Command {
	return &cli.Command{
		Name:  "manual",
		Usage: "print the man page",
		Action: func(c *cli.Context) error {
			page, err := newApp().ToManWithSection(1)
			if err == nil {
				_, err = io.WriteString(c.App.Writer, page)
			}
			return err
		},
	}
}

const bashCompletion = `_sts() {
	local offers current=${COMP_WORDS[COMP_CWORD]}
	case "${COMP_WORDS[*]:1:COMP_CWORD-1} " in
%s	esac
	COMPREPLY=($(compgen -W "$offers" -- "$current"))
}
complete -o default -F _sts sts
`

// zshCompletion works both sourced and as a file in fpath.
const zshCompletion = `#compdef sts
_sts() {
	local offers current=$words[CURRENT]
	case "${words[2,CURRENT-1]} " in
%s	esac
	compadd -- $=offers || _files
}
if [[ $funcstack[1] == _sts ]]; then _sts; else compdef _sts sts; fi
`

func printCompletion(c *cli.Context) (err error) {
	script := fmt.Sprintf(bashCompletion, shellCases("", newApp().Commands))
	switch c.Args().First() {
	case "bash":
	case "zsh":
		script = fmt.Sprintf(zshCompletion, shellCases("", newApp().Commands))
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

// shellCases offers flags only after a hyphen, so that file names complete elsewhere.
func shellCases(path string, commands []*cli.Command) string {
	var cases strings.Builder
	var names []string
	for _, command := range commands {
		names = append(names, command.Name)
		if len(command.Subcommands) > 0 {
			cases.WriteString(shellCases(path+command.Name+" ", command.Subcommands))
			continue
		}
		flags := []string{"--help"}
		for _, flag := range command.Flags {
			flags = append(flags, "--"+flag.Names()[0])
		}
		fmt.Fprintf(&cases, "\t%q*) [[ $current == -* ]] && offers=%q ;;\n", path+command.Name+" ",
			strings.Join(flags, " "))
	}
	return fmt.Sprintf("%s\t%q) offers=%q ;;\n", cases.String(), cmp.Or(path, " "), strings.Join(names, " "))
}
