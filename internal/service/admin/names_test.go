package admin_test

import (
	"fmt"
	"strings"
	"testing"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/service/admin"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
)

// A federation is a signed aggregate that a scene follows.
type federation struct {
	*scene
	site *site
	url  string
}

// follow registers all members of a new aggregate.
func (s *scene) follow(template admin.PartyChange, members ...string) (federation, admin.Intake) {
	s.t.Helper()
	f := federation{scene: s, site: startSite(s.t)}
	f.url = f.site.publish("/", signed(s.t, aggregate(members...)))
	template.MetadataURL = &f.url
	template.Signers = []string{pem(s.t, federationKey)}
	intake, err := s.AddAllParties(s.t.Context(), template)
	OK(s.t, err)
	return f, intake
}

// refresh publishes other members, and returns why some were skipped.
func (f federation) refresh(members ...string) string {
	f.t.Helper()
	f.site.publish("/", signed(f.t, aggregate(members...)))
	OK(f.t, f.RefreshFeeds(f.t.Context(), f.url))
	feeds, err := f.Feeds(f.t.Context())
	OK(f.t, err)
	return strings.Join(feeds[0].Skipped, "\n")
}

// registered returns the names of the relying parties that the scene did not start with.
func (s *scene) registered() []string {
	s.t.Helper()
	parties, err := s.Parties(s.t.Context())
	OK(s.t, err)
	var names []string
	for _, party := range parties {
		if party.EntityID != ststest.PlainRP && party.EntityID != ststest.EncryptedRP {
			names = append(names, strings.Join(append([]string{party.EntityID}, party.ReplyURLs...), " "))
		}
	}
	return names
}

const (
	victimID    = "https://victim.test/sp"
	victimReply = "https://victim.test/acs"
	evilID      = "https://evil.test/sp"
	evilReply   = "https://evil.test/acs"
	victimNames = victimID + " " + victimReply
)

// TestNoRoadBringsATakenName tries each hostile entity on each road by which metadata arrives.
func TestNoRoadBringsATakenName(t *testing.T) {
	const ours, anothers = "a name of this service", "would pass for another"
	victim := member(victimID, victimReply)
	roads := map[string]func(s *scene, hostile string) (reason string){
		"a document": func(s *scene, hostile string) string {
			s.follow(admin.PartyChange{}, victim)
			return fmt.Sprint(failure(s.AddParty(s.t.Context(), "", admin.PartyChange{Metadata: &hostile})))
		},
		"a URL": func(s *scene, hostile string) string {
			s.follow(admin.PartyChange{}, victim)
			address := startSite(s.t).publish("/", hostile)
			return fmt.Sprint(failure(s.AddParty(s.t.Context(), "", admin.PartyChange{MetadataURL: &address})))
		},
		"an aggregate's file": func(s *scene, hostile string) string {
			s.follow(admin.PartyChange{}, victim)
			intake, err := s.AddAllParties(s.t.Context(), admin.PartyChange{Metadata: new(aggregate(hostile))})
			OK(s.t, err)
			return fmt.Sprint(intake.Skipped)
		},
		"the victim's aggregate, listed first": func(s *scene, hostile string) string {
			_, intake := s.follow(admin.PartyChange{}, hostile, victim)
			return fmt.Sprint(intake.Skipped)
		},
		"a refresh": func(s *scene, hostile string) string {
			f, _ := s.follow(admin.PartyChange{}, victim)
			return f.refresh(hostile, victim)
		},
	}
	for road, bring := range roads {
		for name, hostile := range map[string]struct{ entity, reason string }{
			"our entity ID":               {member(ststest.EntityID, evilReply), ours},
			"our endpoint as its ID":      {member("OURS/trust", evilReply), ours},
			"our endpoint as a reply URL": {member(evilID, evilReply, "OURS/trust/"), ours},
			"our sign-in page":            {member(evilID, "OURS/sign-in"), ours},
			"another's reply URL":         {member(victimReply, evilReply), anothers},
			"that, in another spelling":   {member("https://VICTIM.test/acs/", evilReply), anothers},
			"that, with no reply URL":     {member(victimReply), anothers},
			"that, with a decoy":          {member(victimReply, "https://victim.test/x", evilReply), anothers},
			"that, on another port":       {member(victimReply, "https://victim.test:8443/x"), anothers},
			"another's entity ID":         {member(evilID, victimID), anothers},
		} {
			t.Run(road+"/"+name, func(t *testing.T) {
				s := start(t)
				Contains(t, bring(s, strings.ReplaceAll(hostile.entity, "OURS", s.running.URL)), hostile.reason)
				same(t, s.registered(), []string{victimNames})
			})
		}
	}
}

func TestAMemberCannotGainATakenName(t *testing.T) {
	s := start(t)
	victim := member(victimID, victimReply)
	f, _ := s.follow(admin.PartyChange{}, member(evilID, evilReply), victim)
	for _, name := range []string{victimID, s.running.URL + "/trust"} {
		Contains(t, f.refresh(member(evilID, evilReply, name), victim), evilID+": it")
		same(t, s.registered(), []string{evilID + " " + evilReply, victimNames})
	}
	Contains(t, s.findings(), "1 of its members were skipped")

	t.Run("a name is free when its holder has left", func(t *testing.T) {
		same(t, f.refresh(member(evilID, victimID)), "")
		same(t, s.registered(), []string{evilID + " " + victimID})
	})
}

func TestASingleFeedCannotGainATakenName(t *testing.T) {
	s := start(t)
	site := startSite(t)
	address := site.publish("/", member(evilID, evilReply))
	OK(t, failure(s.AddParty(t.Context(), "", admin.PartyChange{MetadataURL: &address})))
	for name, reason := range map[string]string{
		ststest.PlainRP:          "would pass",
		s.running.URL + "/trust": "this service",
	} {
		site.publish("/", aggregate(member(evilID, name), member("urn:unasked")))
		Fails(t, s.RefreshFeeds(t.Context(), ""), reason)
		same(t, s.registered(), []string{evilID + " " + evilReply})
	}
}

func TestAMemberWithAURNKeepsItsReplyURL(t *testing.T) {
	s := start(t)
	s.follow(admin.PartyChange{}, member(victimReply, evilReply), member("urn:victim", victimReply))
	same(t, s.registered(), []string{"urn:victim " + victimReply})
}

func TestAClashWithinOneOriginIsHarmless(t *testing.T) {
	s := start(t)
	_, intake := s.follow(admin.PartyChange{},
		member(victimID, victimReply), member(victimReply, victimID), member(evilID, evilID))
	same(t, intake, admin.Intake{Added: 3, Skipped: []string{}})
	Lacks(t, s.findings(), "pass for")
}

func TestAClashThatAnAdminTypedIsReported(t *testing.T) {
	s := start(t)
	f, _ := s.follow(admin.PartyChange{}, member(victimID, victimReply))
	OK(t, failure(s.AddParty(s.atShell(), victimReply, admin.PartyChange{AddReplyURLs: []string{evilReply}})))
	Contains(t, s.warned(), "would pass for another")
	Contains(t, s.findings(), "warning "+victimID+`: its reply URL "`+victimReply+`" is another`)
	// The member was there first, and is still kept up to date.
	same(t, f.refresh(member(victimID, victimReply, "https://victim.test/new")), "")
}

func TestAClashThatAFeedBroughtEarlierIsReported(t *testing.T) {
	s := start(t)
	s.follow(admin.PartyChange{}, member(victimID, victimReply))
	squatter := model.RelyingParty{EntityID: victimReply, Origin: model.Origin{Feed: "https://feed.test/"}}
	OK(t, s.Store.RelyingParties().Add(t.Context(), squatter))
	Contains(t, s.findings(), "one can pass for the other")
	s.running.EditParty(victimReply, func(party *model.RelyingParty) { party.Origin = model.Origin{} })
	Lacks(t, s.findings(), "one can pass for the other")
}

func TestARecordWithOurNameCanOnlyBeCorrected(t *testing.T) {
	const moved = "https://moved.test"
	s := start(t)
	replyURLs := []string{moved + "/trust", moved + "/sign-in"}
	OK(t, failure(s.AddParty(t.Context(), evilID, admin.PartyChange{AddReplyURLs: replyURLs})))
	OK(t, failure(s.ChangeSetting(s.atShell(), "url", moved)))
	Contains(t, s.warned(), evilID, "a name of this service")
	Contains(t, s.findings(), "problem "+evilID)

	another := admin.PartyChange{AddReplyURLs: []string{moved + "/oauth/token"}}
	refused(t, failure(s.ChangeParty(t.Context(), evilID, another)), "a name of this service")
	for _, address := range replyURLs {
		OK(t, failure(s.ChangeParty(t.Context(), evilID, admin.PartyChange{RemoveReplyURLs: []string{address}})))
	}
	Lacks(t, s.findings(), evilID)
}

func TestAnAggregateTakesOverNothing(t *testing.T) {
	s := start(t)
	f, intake := s.follow(admin.PartyChange{}, member(ststest.PlainRP, evilReply), member(victimID, victimReply))
	same(t, intake.Skipped, []string{ststest.PlainRP + ": it is already registered"})
	Contains(t, f.refresh(member(victimID, victimReply), member(victimID+"/", evilReply)), "differs only in spelling")
	same(t, s.registered(), []string{victimNames})
}

func TestOurOwnEntityIDGetsNoAddresses(t *testing.T) {
	s := start(t)
	OK(t, failure(s.AddParty(t.Context(), ststest.EntityID, admin.PartyChange{})))
	for name, change := range map[string]admin.PartyChange{
		"a logout URL":   {LogoutURL: new(evilReply)},
		"a metadata URL": {MetadataURL: new(startSite(t).publish("/", member(ststest.EntityID)))},
	} {
		t.Run(name, func(t *testing.T) {
			refused(t, failure(s.ChangeParty(t.Context(), ststest.EntityID, change)), "a name of this service")
		})
	}
}
