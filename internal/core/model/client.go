package model

import (
	"fmt"
	"regexp"
)

// A Client is an application that may use the OAuth token endpoint.
type Client struct {
	ID     string     `json:"id"`
	Secret SecretHash `json:"secret_sha256"`
	// Parties are the relying parties that it may get tokens for. Empty means all.
	Parties []string `json:"parties,omitempty"`
}

// Validate returns the first rule that the client breaks.
func (c Client) Validate() error { return CheckShortName("client ID", c.ID) }

var shortName = regexp.MustCompile(`^[\w.-]{1,128}$`)

// CheckShortName refuses a name that would need quoting in a path or a command.
func CheckShortName(what, name string) error {
	if !shortName.MatchString(name) {
		return fmt.Errorf("the %s %.200q must be 1 to 128 letters, digits, dots, hyphens or underscores", what, name)
	}
	return nil
}
