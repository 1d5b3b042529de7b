package sso_test

import (
	"fmt"
	"net/http"
	"testing"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/service/admin"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/wstrust"
)

func TestNoSiteGetsATokenForOurOwnName(t *testing.T) {
	s := newScene(t)
	s.signIn(s.wsfed())
	for _, name := range []string{ststest.EntityID, s.URL + "/trust", s.URL + "/oauth/token/", s.URL + "/adfs/services/trust/13/x"} {
		OK(t, s.Store.RelyingParties().Add(t.Context(), model.RelyingParty{EntityID: name, ReplyURLs: []string{"https://evil.example.test/"}}))
		page := s.wsfed("wtrealm", name)
		Equal(t, page.Status >= http.StatusBadRequest, true)
		Equal(t, page.Fields.Get("wresult"), "")
	}
}

func TestAReplyURLLendsNobodyOurOwnName(t *testing.T) {
	s := newScene(t)
	s.AddUser("portal", func(*model.User) {})
	s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) {
		p.ReplyURLs = []string{s.URL + "/trust"}
		p.OnBehalfOf = []string{"portal"}
	})
	alice, err := s.Service.Client().Issue(t.Context(), wstrust.Request{AppliesTo: ststest.PlainRP, KeyType: proofkeys.Bearer})
	OK(t, err)
	portal := s.Service.Client()
	portal.Username = "portal"
	_, err = portal.Issue(t.Context(), wstrust.Request{AppliesTo: s.URL + "/trust", KeyType: proofkeys.Bearer, OnBehalfOf: alice})
	Fails(t, err, "InvalidScope")

	findings, err := admin.New(s.Store).Review(t.Context())
	OK(t, err)
	Contains(t, fmt.Sprint(findings), "is a name of this service")
}

func TestRenamingTheServiceMakesNoCredentialOfAnEarlierToken(t *testing.T) {
	s := newScene(t)
	s.EditParty(ststest.PlainRP, func(p *model.RelyingParty) { p.ReplyURLs = []string{"https://new.example.test/trust"} })
	token, err := s.Service.Client().Issue(t.Context(), wstrust.Request{AppliesTo: "https://new.example.test/trust", KeyType: proofkeys.Bearer})
	OK(t, err)
	s.Set("url", "https://new.example.test")
	site := s.Service.Client()
	site.Username = ""
	site.Token = token
	_, err = site.Issue(t.Context(), wstrust.Request{AppliesTo: ststest.EncryptedRP, KeyType: proofkeys.Bearer})
	Fails(t, err, "InvalidScope")
}
