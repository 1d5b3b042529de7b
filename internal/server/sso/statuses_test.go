package sso

import (
	"testing"

	. "example.com/cardbridge/internal/testenv"
)

func TestEveryReasonHasAStatus(t *testing.T) {
	OK(t, signOnStatuses.Check())
	OK(t, queryStatuses.Check())
}
