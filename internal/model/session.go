package model

import "time"

// A Session is a browser's sign-in.
type Session struct {
	UserID string `json:"user_id"`
	// Credential ends the session when the user's password changes.
	Credential SecretHash `json:"credential"`
	// FormToken must come with every form that the browser posts.
	FormToken string    `json:"form_token"`
	Expires   time.Time `json:"expires"`
}

// An APIToken lets a program act as an admin, for as long as that user is one.
type APIToken struct {
	Name     string     `json:"name"`
	Secret   SecretHash `json:"secret_sha256"`
	UserID   string     `json:"user_id,omitempty"`
	UserName string     `json:"user_name,omitempty"`
	// MetricsOnly tokens have no user, and open only /metrics.
	MetricsOnly bool      `json:"metrics_only,omitempty"`
	Created     time.Time `json:"created"`
	Expires     time.Time `json:"expires,omitzero"`
}

// Validate returns the first rule that the token breaks.
func (t APIToken) Validate() error { return checkShortName("token name", t.Name) }
