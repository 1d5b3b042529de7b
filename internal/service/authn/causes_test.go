package authn_test

import (
	"testing"

	"github.com/jcmturner/gokrb5/v8/iana/etypeID"
	"github.com/jcmturner/gokrb5/v8/keytab"

	"example.com/cardbridge/cards"
	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/service/authn"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/relyingparty"
)

func TestWhyAPersonalCardSignsNobodyIn(t *testing.T) {
	s := ststest.Start(t)
	key := Pair(t, "ec").Key.Public()
	personal, err := model.NewPersonalCard("AAAA", key)
	OK(t, err)
	OK(t, s.Store.AddCards(t.Context(), model.Card{
		ID:         "urn:card",
		UserID:     model.Directory{Name: "gone"}.UserID("1"),
		Credential: model.CardCredential{Kind: cards.SelfIssued, PersonalCard: personal},
	}))
	for ppid, cause := range map[string]string{"!": "no usable PPID", "BBBB": "no card is backed", "AAAA": "or gone"} {
		t.Run(cause, func(t *testing.T) {
			token := &relyingparty.Token{SigningKey: proofkeys.FromPublicKey(key)}
			token.Claims.Add(claims.PPID, ppid)
			_, err := authn.New(s.Store, s.Env().Accounts, s.Clock.Now).SelfIssued(t.Context(), token, nil, "")
			Contains(t, causeOf(t, err), cause)
		})
	}
}

func TestADamagedKerberosTicketIsRefused(t *testing.T) {
	s := ststest.Start(t)
	keys := keytab.New()
	OK(t, keys.AddEntry("HTTP/sts.test", "CORP.TEST", "secret", s.Clock.Now(), 1, etypeID.AES256_CTS_HMAC_SHA1_96))
	file, err := keys.Marshal()
	OK(t, err)
	OK(t, s.Store.SetKeytab(t.Context(), file))
	_, err = authn.AcceptTicket(s.Env().Config, []byte("no ticket"), authn.Connection{}, s.Clock.Now())
	Equal(t, refusal.Is(err, refusal.BadCredential), true)
}

func TestAPartnersSubjectStandsOnlyWhileThePartnerIsTrusted(t *testing.T) {
	s := ststest.Start(t)
	s.Trust(nil)
	subject := model.Provenance{UserID: "@grace", Via: model.TrustedIssuer{EntityID: ststest.Partner}.Tag()}
	_, err := authn.Check(t.Context(), s.Env(), subject)
	OK(t, err)
	OK(t, s.Store.Issuers().Remove(t.Context(), ststest.Partner))
	_, err = authn.Check(t.Context(), s.Env(), subject)
	Fails(t, err, "no longer trusted")
}
