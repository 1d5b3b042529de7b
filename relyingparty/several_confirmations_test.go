package relyingparty_test

import (
	"errors"
	"fmt"
	"testing"

	"github.com/google/go-cmp/cmp"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/saml"
	. "example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
)

func bearerFor(recipient, request, end string) string {
	return fmt.Sprintf(`<SubjectConfirmation Method="urn:oasis:names:tc:SAML:2.0:cm:bearer">`+
		`<SubjectConfirmationData Recipient=%q InResponseTo=%q NotOnOrAfter="2030-01-01T%s:00Z"/>`+
		`</SubjectConfirmation>`,
		recipient, request, end)
}

func TestOneConfirmationMustHoldAsAWhole(t *testing.T) {
	var (
		good           = bearerFor("urn:here", "_request", "12:40")
		otherRecipient = bearerFor("urn:elsewhere", "_request", "12:50")
		otherRequest   = bearerFor("urn:here", "_other", "12:50")
		expired        = bearerFor("urn:here", "_request", "12:10")
	)
	newSite := func(t *testing.T) *party {
		return with(t, func(p *party) {
			p.Presentation = Presentation{Recipient: "urn:here", InResponseTo: "_request"}
		})
	}
	t.Run("the last one holds", func(t *testing.T) {
		token := newSite(t).accepts(sign(t, saml20, bearer, otherRecipient+otherRequest+expired+good))
		if diff := cmp.Diff(token.Subject.Confirmations[3], token.Confirmation); diff != "" {
			t.Errorf("the confirmation that was met (-want +got):\n%s", diff)
		}
	})
	t.Run("each holds in part", func(t *testing.T) {
		newSite(t).refuses(sign(t, saml20, bearer, otherRecipient+otherRequest), Confirmation, "delivered elsewhere")
	})
	t.Run("the refusal is about ours", func(t *testing.T) {
		newSite(t).refuses(sign(t, saml20, bearer, otherRecipient+otherRequest+expired), Expired)
	})
}

func TestAnInternalRuleChoosesTheConfirmation(t *testing.T) {
	errElsewhere := errors.New("not one of our addresses")
	ctx := saml.WithConfirmationRule(t.Context(), func(a tokens.Assertion, c tokens.Confirmation) error {
		if a.Issuer != "urn:issuer" || c.Recipient != "urn:here" {
			return errElsewhere
		}
		return nil
	})
	verifier, err := NewVerifier(newParty(t).Options)
	OK(t, err)
	elsewhere := bearerFor("urn:elsewhere", "", "12:50")

	_, err = verifier.Verify(ctx, []byte(sign(t, saml20, bearer, elsewhere)), Presentation{})
	if !errors.Is(err, errElsewhere) {
		t.Errorf("got %v, want the rule's error", err)
	}
	// The token has the same ID, so this also shows that the refusal used nothing up.
	both := sign(t, saml20, bearer, elsewhere+bearerFor("urn:here", "", "12:50"))
	token, err := verifier.Verify(ctx, []byte(both), Presentation{})
	OK(t, err)
	Equal(t, token.Confirmation.Recipient, "urn:here")
}
