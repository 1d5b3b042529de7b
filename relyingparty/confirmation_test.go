package relyingparty_test

import (
	"context"
	"errors"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	. "example.com/cardbridge/internal/testenv"
	. "example.com/cardbridge/relyingparty"
	"example.com/cardbridge/tokens"
)

func bearerWith(attributes string) string {
	return strings.Replace(bearer, "/>", "><SubjectConfirmationData "+attributes+"/></SubjectConfirmation>", 1)
}

func TestConfirmationIsAlwaysEvaluated(t *testing.T) {
	p := newParty(t)
	p.refuses(sign(t, saml20, bearer, ""), Confirmation, "no subject confirmation")
	p.refuses(sign(t, saml11, bearer11, ""), Confirmation, "no subject confirmation")
	p.refuses(sign(t, saml20, "cm:bearer", "cm:sender-vouches"), Confirmation, "sender-vouches")
	p.refuses(sign(t, saml20, "SAML:2.0:cm", "SAML:1.0:cm"), Confirmation, "not supported")
	p.refuses(sign(t, saml20, "urn:oasis:names:tc:SAML:2.0:cm:bearer", "bearer"), Confirmation, "not supported")
	p.refuses(sign(t, saml11, "cm:bearer", "cm:holder-of-key"), Confirmation, "names no key")
	p.refuses(sign(t, saml20, bearer, bearerWith(`NotOnOrAfter="2030-01-01T12:05:00Z"`)), Expired, "subject confirmation")
	p.refuses(sign(t, saml20, bearer, bearerWith(`NotBefore="2030-01-01T12:50:00Z"`)), NotYetValid, "subject confirmation")
	p.refuses(sign(t, saml20, bearer, strings.Repeat(bearer, 17)), Limit)

	anyOne := p.accepts(sign(t, saml20, bearer, strings.Replace(bearer, "bearer", "sender-vouches", 1)+bearer))
	Equal(t, anyOne.Confirmation.Method, tokens.Bearer)
}

func TestCircumstancesOfPresentation(t *testing.T) {
	token := sign(t, saml20, bearer, bearerWith(`Recipient="https://rp.test/acs" InResponseTo="_q" Address="192.0.2.1"`))
	for want, presentation := range map[string]Presentation{
		"delivered elsewhere": {Recipient: "https://rp.test/other"},
		"another request":     {InResponseTo: "_other"},
		"another address":     {Address: netip.MustParseAddr("192.0.2.2")},
	} {
		with(t, func(p *party) { p.Presentation = presentation }).refuses(token, Confirmation, want)
	}
	p := with(t, func(p *party) {
		p.Presentation = Presentation{Recipient: "https://rp.test/acs", InResponseTo: "_q", Address: netip.MustParseAddr("::ffff:192.0.2.1")}
	})
	p.refuses(sign(t, saml20), Confirmation, "another request")
	p.accepts(token)
}

func TestSAML11StatementsMustShareASubject(t *testing.T) {
	second := func(subject string) string {
		return sign(t, saml11, "<SIGN/>", "<AuthenticationStatement>"+subject+"</AuthenticationStatement><SIGN/>")
	}
	holder := strings.Replace(method11, "bearer", "holder-of-key", 1)
	p := newParty(t)
	p.refuses(second(Replace(t, subject11, "alice", "bob")), Confirmation, "different subjects")
	p.refuses(second(Replace(t, subject11, method11, holder)), Confirmation, "different subjects")
	p.refuses(second(""), Malformed, "no <Subject>")
	// One statement's bearer method does not unlock another's attributes.
	p.refuses(sign(t, saml11, method11, method11+holder, "<SIGN/>",
		"<AttributeStatement>"+Replace(t, subject11, method11, holder)+"</AttributeStatement><SIGN/>"), Confirmation, "names no key")

	newParty(t).accepts(second("<Subject>" + name11 + "</Subject>"))
	abbreviatedFirst := sign(t, saml11, name11, "", "<SIGN/>", "<AuthenticationStatement>"+subject11+"</AuthenticationStatement><SIGN/>")
	Contains(t, newParty(t).accepts(abbreviatedFirst).Subject.Name.Value, "alice")
}

func TestBearerTokensPassOnce(t *testing.T) {
	bothVersions(t, func(t *testing.T, token string, response func(string) string) {
		p, signed := newParty(t), sign(t, token)
		p.refuses(Replace(t, signed, "reader", "admin"), Signature) // A refusal does not use it up.
		p.accepts(signed)
		p.refuses(signed, Replay)
		p.refuses(response(signed), Replay)
		p.accepts(signWith(t, signer(t, "other"), Replace(t, token, "urn:issuer", "urn:other")))
		p.clock.Advance(35*time.Minute - time.Millisecond)
		p.refuses(signed, Replay)

		newParty(t).refuses(sign(t, token, times, ""), Condition, "never expires")
	})
}

func TestReplayIsRememberedForTheLastConfirmation(t *testing.T) {
	p := newParty(t)
	token := sign(t, saml20, times, "", bearer, bearerWith(`NotOnOrAfter="2030-01-01T12:31:00Z"`)+bearerWith(`NotOnOrAfter="2030-01-01T14:00:00Z"`))
	p.accepts(token)
	p.clock.Advance(time.Hour)
	p.refuses(token, Replay)
}

func TestOneOfManyConcurrentUsesSucceeds(t *testing.T) {
	p, token := newParty(t), sign(t, saml11)
	p.refuses("", Malformed)
	var accepted atomic.Int32
	var group sync.WaitGroup
	for range 100 {
		group.Go(func() {
			if _, err := p.verify(token); err == nil {
				accepted.Add(1)
			}
		})
	}
	group.Wait()
	Equal(t, accepted.Load(), 1)
}

func TestAFullReplayCacheFailsClosed(t *testing.T) {
	p := with(t, func(p *party) { p.Replay = &MemoryReplayCache{Capacity: 1, Now: p.Now} })
	first, later := sign(t, saml20), sign(t, saml20, "_a", "_b", "T13:00", "T15:00")
	p.accepts(first)
	p.refuses(later, Limit, "full")
	p.refuses(first, Replay)
	p.clock.Advance(time.Hour)
	p.accepts(later)
}

type cacheFunc func() (bool, error)

func (f cacheFunc) Use(context.Context, string, time.Time) (bool, error) { return f() }

func TestAReplayCacheOutageIsNoVerdict(t *testing.T) {
	outage := errors.New("the database is away")
	token, err := with(t, func(p *party) { p.Replay = cacheFunc(func() (bool, error) { return true, outage }) }).verify(sign(t, saml20))
	_, isRefusal := errors.AsType[*Error](err)
	Equal(t, token, nil)
	Equal(t, errors.Is(err, outage), true)
	Equal(t, isRefusal, false)
}

func TestATokenThatExpiresDuringTheCheckIsRefused(t *testing.T) {
	with(t, func(p *party) {
		p.Replay = cacheFunc(func() (bool, error) { p.clock.Advance(time.Hour); return true, nil })
	}).refuses(sign(t, saml20), Expired)
}

func TestSkipProofSkipsNothingElse(t *testing.T) {
	p := with(t, func(p *party) { p.InsecureSkipProof = true })
	for range 2 {
		p.accepts(sign(t, saml20))
		p.accepts(sign(t, saml20, "cm:bearer", "cm:holder-of-key"))
	}
	p.refuses(unsigned(saml20), Signature)
	p.refuses(sign(t, saml20, bearer, bearerWith(`NotOnOrAfter="2030-01-01T12:05:00Z"`)), Expired)
}

func TestStrictSubjectsRefusesAnAbbreviatedSubject(t *testing.T) {
	statement := "<AuthenticationStatement><Subject>" + name11 + "</Subject></AuthenticationStatement>"
	abbreviated := sign(t, saml11, "<SIGN/>", statement+"<SIGN/>")
	newParty(t).accepts(abbreviated)

	strict := func() *party { return with(t, func(p *party) { p.StrictSubjects = true }) }
	strict().refuses(abbreviated, Condition, "statement 2 (AuthenticationStatement)")
	strict().refuses(sign(t, saml11, "<SIGN/>", "<Statement/><SIGN/>"), Condition, "statement 2 (Statement)")
	strict().accepts(sign(t, saml11))
	strict().accepts(sign(t, saml20))
}
