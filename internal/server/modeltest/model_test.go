package modeltest_test

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// This file and names_test.go are the model: what the service should do, as its manual says it. They import
// nothing of the product, and share no rule with it.

const (
	clockSkew       = 5 * time.Minute
	deliveryWindow  = 5 * time.Minute
	sessionLifetime = 8 * time.Hour
	// longChain is the first renewal that ends with all the others, and not only with those before it.
	longChain = 5
)

// A verdict is what the model says of a request. The zero value means that it must be granted.
type verdict struct {
	// forbidden has the reasons why it must be refused.
	forbidden []string
	// open says that the manual allows either answer, unless it is forbidden.
	open bool
}

func forbidIf(condition bool, reason string) verdict {
	if condition {
		return verdict{forbidden: []string{reason}}
	}
	return verdict{}
}

func openIf(condition bool) verdict { return verdict{open: condition} }

func all(verdicts ...verdict) (sum verdict) {
	for _, v := range verdicts {
		sum.forbidden = append(sum.forbidden, v.forbidden...)
		sum.open = sum.open || v.open
	}
	return sum
}

func (v verdict) isForbidden() bool { return len(v.forbidden) > 0 }

func (v verdict) isAllowed() bool { return !v.isForbidden() && !v.open }

func (v verdict) String() string {
	switch {
	case v.isForbidden():
		return "forbidden: " + strings.Join(v.forbidden, "; ")
	case v.open:
		return "open"
	}
	return "allowed"
}

// A source is anything that others end with: an account, a credential, the trust in a partner, a session or a token.
// What an admin puts back is a new source, except for a partner.
type source struct {
	what  string
	ended bool
	// inDoubt says that the service may have ended it.
	inDoubt  bool
	renewals *source
}

func newSource(format string, args ...any) *source {
	return &source{what: fmt.Sprintf(format, args...)}
}

type user struct {
	name, email, secret string
	// serial tells a user from an earlier one of the same name.
	serial  int
	removed bool
	// account has ended while the user is disabled.
	account, password, certificate, card *source
	cardID                               string
}

// A partner is a trusted issuer, and an upstream provider too.
type partner struct {
	id          string
	trust       *source
	keepSubject bool
	// sites is empty for all.
	sites []*site
	// keeping and qualifying are its two ways to name subjects.
	keeping, qualifying source
}

// naming returns the way in which the partner's subjects are named today. What was named in the other way has ended.
func (p *partner) naming() *source {
	if p.keepSubject {
		return &p.keeping
	}
	return &p.qualifying
}

// A foreigner is one of a partner's subjects.
type foreigner struct {
	partner *partner
	name    string
}

type link struct {
	user   *user
	source *source
}

type siteKind int

const (
	ordinary siteKind = iota
	// tokenEndpoint and signInPage are the service's own names.
	tokenEndpoint
	signInPage
	// impostor has another site's reply URL as its entity ID.
	impostor
)

// A site is a name that a token can be asked for.
type site struct {
	label, id, reply string
	kind             siteKind
	registered       bool
	inFeed           bool
	// hostile says that only hostile metadata or an old record speaks of it, so it may or may not be registered.
	hostile bool

	// home is nil if anyone may sign in.
	home           *partner
	format         nameFormat
	rule           emailRule
	signsRequests  bool
	describesWSFed bool
	delegates      map[delegation][]*user
}

type delegation string

const (
	actAs      delegation = "ActAs"
	onBehalfOf delegation = "OnBehalfOf"
)

func reaches(list []*site, s *site) bool { return len(list) == 0 || slices.Contains(list, s) }

// A principal is whom a credential, a session or a token stands for, and what that rests on.
type principal struct {
	// user is nil for a foreigner who is not linked to one.
	user *user
	// via is the zero value unless a partner vouched.
	via foreigner
	// name is the one that they have at every site. kept says that their partner chose all of it.
	name          string
	kept          bool
	assertedEmail string

	// It must end with any of sources, and may end with any of perhaps.
	sources, perhaps []*source
	// until is the end of the token that it came from, if any.
	until             time.Time
	delegated, byCard bool
}

// identity is the same for two principals only if they are one subject.
func (p principal) identity() string {
	if p.user != nil {
		return fmt.Sprintf("user %s #%d", p.user.name, p.user.serial)
	}
	return fmt.Sprintf("%q of %s", p.via.name, p.via.partner.id)
}

func (p principal) endingWith(sources ...*source) principal {
	p.sources = slices.Concat(p.sources, sources)
	return p
}

func (p principal) perhapsEndingWith(sources ...*source) principal {
	p.perhaps = slices.Concat(p.perhaps, sources)
	return p
}

// A token is one that the service issued.
type token struct {
	subject         principal
	site            *site
	self            *source
	issued, expires time.Time
	// delivered says that a browser or an enhanced client carried it.
	delivered bool
	renewable bool
	// renews has the tokens that were renewed to get it, oldest first. original is the first one's subject.
	renews   []*source
	original principal
	// used says that it has been presented to us, which a token for our own name can be once.
	used bool
}

// A session is a browser's sign-in.
type session struct {
	subject principal
	self    *source
	expires time.Time
	visited []*site
}

// A world is the state of the model.
type world struct {
	now      func() time.Time
	users    []*user
	partners []*partner
	links    map[foreigner]link
	sites    []*site
	// clientSites is the OAuth client's list of relying parties.
	clientSites []*site
	names       ledger
}

func (w *world) userNamed(name string) *user {
	for _, u := range w.users {
		if strings.EqualFold(u.name, name) {
			return u
		}
	}
	return nil
}

// stands says whether all that a principal rests on is still there.
func (w *world) stands(p principal) verdict {
	var v verdict
	for _, s := range p.sources {
		v = all(v, forbidIf(s.ended, s.what+" has ended"), openIf(s.inDoubt))
	}
	for _, s := range p.perhaps {
		v = all(v, openIf(s.ended || s.inDoubt))
	}
	return v
}

func signedInWith(u *user, credential *source) principal {
	return principal{user: u, name: u.name, sources: []*source{u.account, credential}}
}

// vouchedFor returns whom a partner's word stands for today.
func (w *world) vouchedFor(f foreigner, email string, until time.Time) principal {
	p := principal{name: f.partner.id + "!" + f.name}
	if l, linked := w.links[f]; linked {
		p = signedInWith(l.user, l.source)
	} else if f.partner.keepSubject {
		p = principal{name: f.name, kept: true}
	}
	p.via = f
	p.assertedEmail = email
	p.until = until
	return p.endingWith(f.partner.trust, f.partner.naming())
}

// bearer returns whom a token stands for when it comes back.
func (t *token) bearer() principal {
	p := t.subject.endingWith(t.self)
	p.until = t.expires
	return p
}

func (w *world) hasExpired(t *token) bool { return !w.now().Before(t.expires) }

// inTime says whether a token is young enough to be presented. The service allows for the caller's clock.
func (w *world) inTime(t *token) verdict {
	return all(
		forbidIf(w.now().After(t.expires.Add(clockSkew)), "the token has expired"),
		openIf(w.hasExpired(t)),
		openIf(t.delivered && !w.now().Before(t.issued.Add(deliveryWindow))),
	)
}

// isValid is the answer to Validate.
func (w *world) isValid(t *token) verdict {
	return all(w.stands(t.bearer()), w.inTime(t), openIf(!w.mayBeCalled(t.subject).isAllowed()))
}

// mayPresent says whether a token may sign its bearer in where the audience must be of this kind.
func (w *world) mayPresent(t *token, at siteKind) verdict {
	return all(
		w.inTime(t),
		forbidIf(t.site.kind != at, "the token is for another audience"),
		forbidIf(t.used, "the token has been used"),
	)
}

// mayHandIn says whether a token may name the subject of a delegation or a conversion.
func (w *world) mayHandIn(t *token) verdict {
	if t.site.kind == tokenEndpoint {
		return w.mayPresent(t, tokenEndpoint)
	}
	return all(w.inTime(t), openIf(t.site.kind == signInPage))
}

// mayGet has the rules that hold at every door. heldByAnother says that the token goes to someone other than its
// subject: a site, a delegate or an OAuth client.
func (w *world) mayGet(p principal, s *site, heldByAnother bool) verdict {
	isOurs := s.kind == tokenEndpoint || s.kind == signInPage
	return all(
		w.stands(p),
		w.mayBeCalled(p),
		forbidIf(!s.registered && !s.hostile, "the site is not registered"),
		forbidIf(isOurs && heldByAnother, "the audience is one of our own names"),
		forbidIf(s.kind == impostor, "the audience is another site's address"),
		forbidIf(s.home != nil && s.home != p.via.partner, "the site has another home"),
		forbidIf(p.via.partner != nil && !reaches(p.via.partner.sites, s), "the partner's list lacks the site"),
		openIf(s.hostile),
	)
}

// mayDelegate says whether a caller may get someone else's token for a site.
func (w *world) mayDelegate(caller principal, mode delegation, s *site) verdict {
	via := caller.via.partner
	return all(
		w.stands(caller),
		forbidIf(!slices.Contains(s.delegates[mode], caller.user), "the caller has no right to "+string(mode)),
		forbidIf(caller.delegated, "the right to delegate does not pass on"),
		forbidIf(via != nil && !reaches(via.sites, s), "the list of the delegate's partner lacks the site"),
		openIf(caller.byCard),
	)
}

// delegatedTo returns the subject of the token that a delegate gets.
func (p principal) delegatedTo(caller principal) principal {
	p.delegated = true
	return p.endingWith(caller.sources...).perhapsEndingWith(caller.perhaps...)
}

// renewal returns the subject of the token that renews t, and the tokens before that one.
func (t *token) renewal() (principal, []*source) {
	before := slices.Concat(t.renews, []*source{t.self})
	subject := t.original.endingWith(before...)
	if len(before) >= longChain {
		subject = subject.endingWith(before[0].anyRenewal())
	}
	return subject, before
}

func (t *token) cancel() {
	t.self.ended = true
	if len(t.renews) > 0 {
		t.renews[0].anyRenewal().ended = true
	}
}

// anyRenewal returns the source that ends when any renewal of a first token is cancelled.
func (s *source) anyRenewal() *source {
	if s.renewals == nil {
		s.renewals = newSource("a renewal of %s", s.what)
	}
	return s.renewals
}

// newSession returns the session that a sign-in starts. A new password ends all of a user's sessions.
func (w *world) newSession(p principal, self *source) *session {
	if p.user != nil {
		p = p.endingWith(p.user.password)
	}
	s := &session{subject: p.endingWith(self), self: self, expires: w.now().Add(sessionLifetime)}
	if !p.until.IsZero() && p.until.Before(s.expires) {
		s.expires = p.until
	}
	return s
}

// isLive says whether a session still signs its browser in.
func (w *world) isLive(s *session) verdict {
	return all(w.stands(s.subject), forbidIf(!w.now().Before(s.expires), "the session has expired"))
}

// reconsider notes that the service may end a session for good once its partner's word means something else.
func (w *world) reconsider(s *session) {
	via := s.subject.via
	if via.partner == nil {
		return
	}
	today := w.vouchedFor(via, "", time.Time{})
	same := today.identity() == s.subject.identity() && today.name == s.subject.name
	if !same || !all(w.stands(s.subject), w.stands(today), w.mayBeCalled(today)).isAllowed() {
		s.self.inDoubt = true
	}
}

// A browserDoor is a way in which a site asks for a token through the browser.
type browserDoor string

const (
	wsFederation browserDoor = "WS-Federation"
	unsignedSAML browserDoor = "unsigned SAML"
	signedSAML   browserDoor = "signed SAML"
	unsolicited  browserDoor = "providerId"
	pullTicket   browserDoor = "ticket"
)

func (s *site) mayAskBy(door browserDoor) verdict {
	exempt := door == signedSAML || door == pullTicket || door == wsFederation && s.describesWSFed
	return all(
		forbidIf(s.signsRequests && !exempt, "the site signs its requests"),
		openIf(door == wsFederation && s.inFeed && !s.describesWSFed),
	)
}
