package main

import (
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/urfave/cli/v2"

	. "example.com/cardbridge/internal/testenv"
)

func TestANewSecretIsTypedTwice(t *testing.T) {
	typing := func(entries ...string) func(string) (string, error) {
		return func(string) (string, error) {
			next := entries[0]
			entries = entries[1:]
			return next, nil
		}
	}
	secret, err := askTwice("Password", typing("same", "same"))
	OK(t, err)
	Equal(t, secret, "same")
	_, err = askTwice("Password", typing("one", "other"))
	Fails(t, err, "differ")
	// In a change, an empty password would remove the old one.
	_, err = askTwice("Password", typing("", ""))
	Fails(t, err, "the password is empty")
}

func TestAskTakesOnlyAWholeAnswer(t *testing.T) {
	answerFrom := func(input io.Reader) (string, error) {
		return ask(cli.NewContext(&cli.App{Reader: input, ErrWriter: io.Discard}, nil, nil), "Sure?", "--yes")
	}
	answer, err := answerFrom(strings.NewReader("y"))
	OK(t, err)
	Equal(t, answer, "y")
	_, err = answerFrom(strings.NewReader(""))
	Fails(t, err, "no answer")
	_, err = answerFrom(io.MultiReader(strings.NewReader("y"), iotest.ErrReader(io.ErrClosedPipe),
		strings.NewReader("\n")))
	Fails(t, err, "no answer")
}
