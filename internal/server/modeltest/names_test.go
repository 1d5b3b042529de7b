package modeltest_test

import (
	"cmp"
	"slices"
	"strings"
)

type nameFormat string

const (
	unspecified nameFormat = "unspecified"
	email       nameFormat = "email"
	persistent  nameFormat = "persistent"
)

// An emailRule is a site's claim rule, as an admin writes it.
type emailRule string

const (
	noRule    emailRule = ""
	onlyCorp  emailRule = `filter emailaddress .*@corp\.example`
	bobToBoss emailRule = "map emailaddress bob@corp.example boss@corp.example"
)

// apply returns "" for an address that the rule withholds.
func (r emailRule) apply(address string) string {
	switch {
	case r == onlyCorp && !strings.HasSuffix(address, "@corp.example"):
		return ""
	case r == bobToBoss && address == "bob@corp.example":
		return "boss@corp.example"
	}
	return address
}

func certificateSubject(userName string) string { return "CN=" + keyOf(userName) }

// keyOf returns the name of a user's or a partner's test key.
func keyOf(name string) string { return "ec-" + name }

// isUsersName reports whether any site could know a user by this name.
func (w *world) isUsersName(name string) bool {
	return slices.ContainsFunc(w.users, func(u *user) bool {
		byCertificate := !u.certificate.ended && strings.EqualFold(certificateSubject(u.name), name)
		return byCertificate || strings.EqualFold(u.name, name) || strings.EqualFold(u.email, name)
	})
}

// mayBeCalled says whether a foreigner may have their name, at any site.
func (w *world) mayBeCalled(p principal) verdict {
	if p.user != nil {
		return verdict{}
	}
	inAnothersNamespace := slices.ContainsFunc(w.partners, func(other *partner) bool {
		return other != p.via.partner && !other.trust.ended && strings.HasPrefix(p.name, other.id+"!")
	})
	return all(
		forbidIf(w.isUsersName(p.name), "a user has the foreigner's name"),
		forbidIf(inAnothersNamespace, "the name has another partner's prefix"),
	)
}

// A naming is a name identifier for a subject at a site.
type naming struct {
	site    *site
	subject principal
	format  nameFormat
	// value is "" if there is none, and for a persistent name until the service has given it.
	value string
	// assertedBy is the partner that chose the value, if one did.
	assertedBy *partner
}

// nameAt returns the name identifier that a subject must get.
func nameAt(s *site, p principal, format nameFormat) naming {
	n := naming{site: s, subject: p, format: format}
	switch {
	case format == unspecified:
		n.value = p.name
		if p.user == nil {
			n.assertedBy = p.via.partner
		}
	case format == email && p.user != nil && s.rule.apply(p.user.email) != "":
		n.value = s.rule.apply(p.user.email)
	case format == email:
		n.value = s.rule.apply(p.assertedEmail)
		n.assertedBy = p.via.partner
	}
	return n
}

// isRival reports whether the site would take two subjects for one. A partner answers for telling its own apart.
func (n naming) isRival(other naming) bool {
	samePartner := n.assertedBy != nil && n.assertedBy == other.assertedBy
	sameSubject := n.subject.identity() == other.subject.identity()
	return n.site == other.site && strings.EqualFold(n.value, other.value) && !samePartner && !sameSubject
}

// A ledger has the name identifiers that the service has given.
type ledger struct {
	// held has those whose subjects have had a right to them ever since.
	held []naming
	// given has all.
	given []naming
}

func (l *ledger) record(n naming) {
	l.given = append(l.given, n)
	if n.subject.kept {
		// The service may reserve a kept name even when the token has another.
		l.given = append(l.given, nameAt(n.site, n.subject, unspecified))
	}
	sameName := func(held naming) bool { return held.site == n.site && strings.EqualFold(held.value, n.value) }
	if !slices.ContainsFunc(l.held, sameName) {
		l.held = append(l.held, n)
	}
}

// usersAt returns the users whose address a site would be given as name.
func (w *world) usersAt(s *site, name string) (users []*user) {
	for _, u := range w.users {
		if strings.EqualFold(cmp.Or(s.rule.apply(u.email), u.email), name) || strings.EqualFold(u.email, name) {
			users = append(users, u)
		}
	}
	return users
}

// mayName says whether a site may be given a name identifier.
func (w *world) mayName(n naming) verdict {
	v := forbidIf(slices.ContainsFunc(w.names.held, n.isRival), "the site knows another subject by that name")
	if n.subject.kept {
		v = all(v, openIf(slices.ContainsFunc(w.names.given, nameAt(n.site, n.subject, unspecified).isRival)))
		v = all(v, openIf(len(w.usersAt(n.site, n.subject.name)) > 0))
	}
	if n.format != email {
		return v
	}
	v = all(v, forbidIf(n.value == "", "there is no address to give"))
	v = all(v, openIf(slices.ContainsFunc(w.names.given, n.isRival)))
	if n.assertedBy == nil || n.site.home == n.assertedBy {
		return v
	}
	for _, owner := range w.usersAt(n.site, n.value) {
		isLinked := n.subject.user != nil && slices.Contains(w.usersAt(n.site, n.value), n.subject.user)
		isTheirs := !owner.account.ended && strings.EqualFold(n.site.rule.apply(owner.email), n.value)
		v = all(v, forbidIf(isTheirs && !isLinked, "the partner asserts a user's address"), openIf(true))
	}
	return v
}

// stillHolds reports whether the subject who got a name would still get it.
func (w *world) stillHolds(n naming) bool {
	s := n.site
	u := n.subject.user
	switch {
	case !s.registered, u != nil && u.removed:
		return false
	case n.format == persistent:
		return true
	case n.assertedBy != nil:
		reachesSite := !n.assertedBy.trust.ended && reaches(n.assertedBy.sites, s) && s.home == nil
		if n.format == unspecified && !n.subject.kept {
			return reachesSite
		}
		// A user who comes to have a name that a partner chose has the better right to it.
		return reachesSite && w.mayBeCalled(n.subject).isAllowed() && len(w.usersAt(s, n.value)) == 0
	case n.format == email:
		return !u.account.ended && s.home == nil && strings.EqualFold(s.rule.apply(u.email), n.value)
	}
	return true
}

func (w *world) releaseNames() {
	w.names.held = slices.DeleteFunc(w.names.held, func(n naming) bool { return !w.stillHolds(n) })
}
