package trust_test

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
	"example.com/cardbridge/wstrust"
)

func TestValidateReportsStatusAndUsesNothingUp(t *testing.T) {
	s := newScene(t)
	ours := s.get(s.issue(s.Client()))
	theirs := s.partner(nil)
	Equal(t, s.status(ours, "")+s.status(ours, ststest.PlainRP)+s.status(theirs, ""), "{true }{true }{true }")
	s.get(s.issue(s.bearing(theirs)))
	Contains(t, s.status(ours, ststest.EncryptedRP), "false", "another audience")
	Contains(t, s.status(s.partner(func(a *tokens.Assertion) { a.Conditions.AudienceRestrictions[0][0] = "urn:other" }), ""), "false", "another audience")
	Contains(t, s.status(s.parse(Replace(t, string(ours.XML), "Alice", "Alicf")), ""), "false", "changed")

	bridged := s.get(s.issue(s.bearing(s.partner(nil))))
	Contains(t, s.status(bridged, ""), "true")
	OK(t, s.Store.Issuers().Remove(t.Context(), ststest.Partner))
	Contains(t, s.status(bridged, ""), "false", "no longer trusted")

	OK(t, s.Store.RemoveUser(t.Context(), "alice"))
	s.AddUser("alice", func(*model.User) {})
	Contains(t, s.status(ours, ""), "false", "removed")
	_, err := s.user("").Validate(t.Context(), ours, "")
	Fails(t, err, "no credential")
}

func TestOurTokenIsConvertedOnlyForItsOwnerOrADelegate(t *testing.T) {
	s := newScene(t)
	ours := s.get(s.issue(s.Client()))
	toJWT := wstrust.Request{TokenType: tokens.TypeJWT}
	Equal(t, fmt.Sprint(s.read(s.Client().Convert(t.Context(), ours, toJWT)).Conditions.Audiences()), "["+ststest.PlainRP+"]")
	s.refused("RequestFailed", "OnBehalfOf")(s.user("portal").Convert(t.Context(), ours, toJWT))
	s.refused("InvalidScope")(s.issue(s.bearing(ours)))
}

func TestRenew(t *testing.T) {
	s := newScene(t)
	for i, version := range formats {
		old := s.get(s.issue(s.Client(), as(version), s.withKey("proof")))
		anonymous := s.user("")
		anonymous.Version = wstrust.Version(i % 2)
		s.Clock.Advance(10 * time.Minute)
		before := s.read(old, nil)
		after := s.read(anonymous.Renew(t.Context(), old, 0))
		Equal(t, after.Conditions.NotOnOrAfter.Sub(before.Conditions.NotOnOrAfter).Round(time.Minute), 10*time.Minute)
		Equal(t, fmt.Sprint(after.Version, maps.Collect(after.Claims.All()), after.Authentications), fmt.Sprint(version, maps.Collect(before.Claims.All()), before.Authentications))
		Equal(t, after.Confirmation.Key.Equal(before.Confirmation.Key), true)
		Equal(t, after.ID != before.ID, true)

		s.refused("FailedCheck", "token's key")(s.Client().Renew(t.Context(), stolen(old), 0))
		old.PrivateKey = Pair(t, "stranger").Key
		s.refused("FailedCheck", "token's key")(anonymous.Renew(t.Context(), old, 0))
	}
	s.EditUser("alice", func(u *model.User) { u.Claims.Add(claims.Role, "") })
	old := s.get(s.issue(s.Client()))
	s.EditUser("alice", func(u *model.User) { u.Claims.Delete(claims.Role); u.Claims.Add(claims.Role, "editor", "admin") })
	Equal(t, fmt.Sprint(s.read(s.Client().Renew(t.Context(), old, 0)).Claims.Values(claims.Role)), "[editor]")
	s.refused("RequestFailed", "Only its subject")(s.user("portal").Renew(t.Context(), old, 0))

	s.EditUser("alice", func(u *model.User) { u.Links = []model.Link{{Authority: ststest.Partner, Subject: "alice"}} })
	s.refused("RequestFailed", "Only its subject")(s.bearing(s.partner(nil)).Renew(t.Context(), old, 0))
	s.refused("UnableToRenew", "not issued as renewable")(s.Client().Renew(t.Context(), s.get(s.issue(s.bearing(s.partner(nil)))), 0))
	s.refused("UnableToRenew", "own tokens")(s.Client().Renew(t.Context(), s.partner(nil), 0))
	carded := s.get(s.issue(s.Client(), func(r *wstrust.Request) { r.CardID = s.IssueCard("alice", model.Card{}).ID }))
	s.refused("UnableToRenew")(s.Client().Renew(t.Context(), carded, 0))

	held := s.get(s.issue(s.Client(), s.withKey("proof")))
	s.EditUser("alice", func(u *model.User) { u.Disabled = true })
	s.refused("FailedAuthentication", "disabled")(s.user("").Renew(t.Context(), held, 0))
}

func TestRenewingFlagsAndTheMaximumAge(t *testing.T) {
	s := newScene(t)
	s.Set("max-renewal-age", "2h")
	alice := s.Client()
	never := s.get(s.issue(alice, func(r *wstrust.Request) { r.NoRenewal = true }))
	usual := s.get(s.issue(alice))
	late := s.get(s.issue(alice, func(r *wstrust.Request) { r.RenewAfterExpiry = true }))
	s.refused("UnableToRenew", "not issued as renewable")(alice.Renew(t.Context(), never, 0))
	renewing := func(parameters string) ststest.Reply {
		return s.Post(t, strings.ReplaceAll(request(parameters, "<RenewTarget>"+string(usual.XML)+"</RenewTarget>"), "/Issue<", "/Renew<"))
	}
	Contains(t, renewing("").Text, "RSTR/RenewFinal")
	renewing(scope(ststest.EncryptedRP)).Refused("UnableToRenew", "audience")
	renewing("<TokenType>"+string(tokens.TypeJWT)+"</TokenType>").Refused("UnableToRenew", "type")

	s.Clock.Advance(110 * time.Minute)
	s.refused("UnableToRenew", "has expired")(alice.Renew(t.Context(), usual, 0))
	late = s.get(alice.Renew(t.Context(), late, time.Hour))
	Equal(t, late.Expires.Sub(s.Clock.Now()).Round(time.Minute), 10*time.Minute)
	s.Clock.Advance(11 * time.Minute)
	s.refused("UnableToRenew", "at most 2h")(alice.Renew(t.Context(), late, 0))
}

func TestCancel(t *testing.T) {
	s := newScene(t)
	alice := s.Client()
	token := s.get(s.issue(alice, func(r *wstrust.Request) { r.RenewAfterExpiry = true }))
	held := s.get(s.issue(alice, s.withKey("proof")))
	encrypted := s.get(s.issue(alice, to(ststest.EncryptedRP)))
	for _, other := range []*wstrust.Token{token, stolen(held), encrypted, stolen(s.partnerKeyToken(tokens.SAML20)), {ID: "_unknown"}} {
		Fails(t, s.user("portal").Cancel(t.Context(), other), "(RequestFailed)")
	}
	stranger := s.partner(nil)
	stranger.PrivateKey = Pair(t, "stranger").Key
	Fails(t, s.user("").Cancel(t.Context(), stranger), "(RequestFailed)")
	Fails(t, alice.Cancel(t.Context(), token, &wstrust.Token{ID: "_unknown"}), "(RequestFailed)")
	Contains(t, s.status(token, ""), "true")

	OK(t, alice.Cancel(t.Context(), token, encrypted))
	OK(t, alice.Cancel(t.Context(), token))
	OK(t, s.user("").Cancel(t.Context(), held))
	Contains(t, s.status(token, "")+s.status(held, ""), "{false The token has been cancelled.}{false")
	s.refused("InvalidSecurityToken")(alice.Convert(t.Context(), token, wish()))

	s.Clock.Advance(20 * time.Hour)
	OK(t, s.Store.DeleteExpired(t.Context(), s.Clock.Now()))
	s.refused("InvalidSecurityToken", "cancelled")(alice.Renew(t.Context(), token, 0))
}

func TestABatchSucceedsOrFailsAsOne(t *testing.T) {
	s := newScene(t)
	keyed := func(r *wstrust.Request) { r.KeyType = proofkeys.Asymmetric }
	for _, version := range []wstrust.Version{wstrust.Trust13, wstrust.Trust12} {
		client := s.bearing(s.partner(nil))
		client.Version = version
		_, err := client.IssueBatch(t.Context(), wish(), wish(to("urn:unknown")))
		Fails(t, err, "InvalidScope")
		_, err = client.IssueBatch(t.Context(), slices.Repeat([]wstrust.Request{wish()}, 33)...)
		Fails(t, err, "1 to 32")
		issued, err := client.IssueBatch(t.Context(), wish(as(tokens.JWT), keyed), wish(to(ststest.EncryptedRP), keyed))
		OK(t, err)
		Equal(t, fmt.Sprint(s.read(issued[0], nil).Version, s.read(issued[1], nil).Conditions.Audiences()), "jwt["+ststest.EncryptedRP+"]")
	}
	Equal(t, strings.Count(s.Log.String(), "token issued"), 4)

	rst := `<RequestSecurityToken><RequestType>` + t13 + `/BatchIssue</RequestType></RequestSecurityToken>`
	mixed := `<RequestSecurityTokenCollection xmlns="` + t13 + `">` + rst + Replace(t, rst, "Issue</RequestType>", "Cancel</RequestType><CancelTarget><a/></CancelTarget>") + `</RequestSecurityTokenCollection>`
	s.Post(t, regexp.MustCompile(`<RequestSecurityToken .*</RequestSecurityToken>`).ReplaceAllString(request(), mixed)).Refused("InvalidRequest", "one RequestType")
}

func TestAKeyAloneCancelsNothingByID(t *testing.T) {
	s := newScene(t)
	Fails(t, s.user("").Cancel(t.Context(), &wstrust.Token{ID: "_unknown", PrivateKey: Pair(t, "stranger").Key}), "(RequestFailed)")
}

func TestATokenWithoutAudienceIsNotRenewed(t *testing.T) {
	s := newScene(t)
	s.refused("UnableToRenew", "without an audience")(s.Client().Renew(t.Context(), s.get(s.issue(s.Client(), to(""), s.withKey("proof"))), 0))
}
