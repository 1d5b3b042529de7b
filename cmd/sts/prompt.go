package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/urfave/cli/v2"
	"golang.org/x/term"

	"example.com/cardbridge/internal/base/charset"
)

func passwordStdinFlag() cli.Flag {
	return switchFlag("password-stdin", "read the password from standard input instead of a prompt")
}

// readPassword takes the password from standard input, or else from a prompt.
func readPassword(c *cli.Context, isNew bool) (string, error) {
	if c.Bool("password-stdin") {
		return readParsed(c, "-", parseSecret)
	}
	return promptSecret(c, "Password", "--password-stdin", isNew)
}

// readSecretFile takes a secret from the file that a flag names, or else from a prompt.
func readSecretFile(c *cli.Context, flag, label string, isNew bool) (string, error) {
	if path := c.String(flag); path != "" {
		return readParsed(c, path, parseSecret)
	}
	return promptSecret(c, label, "--"+flag, isNew)
}

// parseSecret drops what a shell or an editor adds, and keeps every space.
func parseSecret(data []byte) (string, error) {
	text, _, err := charset.Decode(data)
	secret := strings.TrimRight(string(text), "\r\n")
	switch {
	case err != nil:
		return "", err
	case secret == "":
		return "", errors.New("the password is empty")
	case strings.ContainsAny(secret, "\r\n"):
		return "", errors.New("the password must be a single line")
	}
	return secret, nil
}

// promptSecret reads a secret from the terminal, without showing it.
func promptSecret(c *cli.Context, label, alternative string, isNew bool) (string, error) {
	if !term.IsTerminal(int(os.Stdin.Fd())) {
		return "", usagef(c, "there is no terminal to ask for the %s on; use %s", strings.ToLower(label), alternative)
	}
	ask := func(prompt string) (string, error) {
		fmt.Fprint(c.App.ErrWriter, prompt)
		defer fmt.Fprintln(c.App.ErrWriter)
		typed, err := term.ReadPassword(int(os.Stdin.Fd()))
		return string(typed), err
	}
	if isNew {
		return askTwice(label, ask)
	}
	return ask(label + ": ")
}

// askTwice guards a new secret against a typing mistake that nobody could see.
func askTwice(label string, ask func(prompt string) (string, error)) (string, error) {
	secret, err := ask(label + ": ")
	if err != nil {
		return "", err
	}
	if secret == "" {
		return "", fmt.Errorf("the %s is empty", strings.ToLower(label))
	}
	again, err := ask("Again: ")
	if err == nil && again != secret {
		err = errors.New("the two entries differ")
	}
	return secret, err
}

// ask reads one line, byte by byte so as to leave the rest to later prompts. At
// the end of the input it fails with a hint at flag.
func ask(c *cli.Context, question, flag string) (string, error) {
	fmt.Fprint(c.App.ErrWriter, printable(question)+" ")
	var line []byte
	for next := make([]byte, 1); ; line = append(line, next[0]) {
		_, err := io.ReadFull(c.App.Reader, next)
		if err != nil && (len(line) == 0 || !errors.Is(err, io.EOF)) {
			fmt.Fprintln(c.App.ErrWriter)
			return "", withHint(errors.New("there was no answer, and nothing was done"), "in a script, use "+flag)
		}
		if errors.Is(err, io.EOF) || next[0] == '\n' {
			return strings.TrimSpace(string(line)), nil
		}
	}
}

// confirm goes on only with --yes, or a yes from the person.
func confirm(c *cli.Context, question string) error {
	if c.Bool("yes") {
		return nil
	}
	answer, err := ask(c, question+" [y/N]", "--yes")
	answer = strings.ToLower(answer)
	if err == nil && answer != "y" && answer != "yes" {
		err = errors.New("declined; nothing was done")
	}
	return err
}
