package oauth

import (
	"testing"

	. "example.com/cardbridge/internal/testenv"
)

func TestEveryReasonHasAnErrorCode(t *testing.T) { OK(t, codes.Check()) }
