package model

import (
	"time"
)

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
func (t APIToken) Validate() error { return CheckShortName("token name", t.Name) }
