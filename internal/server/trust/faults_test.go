package trust

import (
	"testing"

	. "example.com/cardbridge/internal/testenv"
)

func TestEveryReasonHasAFault(t *testing.T) { OK(t, faults.Check()) }
