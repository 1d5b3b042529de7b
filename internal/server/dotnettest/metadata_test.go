package dotnettest

import (
	"cmp"
	"strings"

	"example.com/cardbridge/internal/service/admin"
	. "example.com/cardbridge/internal/testenv"
)

// A site is what an admin sees after registering its metadata.
type site struct {
	entityID, replyURL string
	// cipher is "" if its tokens are not encrypted.
	cipher        string
	signsRequests bool
	warning       string
}

const (
	sustainsysID  = "https://sus.example.test/Saml2"
	sustainsysACS = "https://localhost:19120/Saml2/Acs"
	itfoxtecID    = "https://itf.example.test/"
	itfoxtecACS   = "https://localhost:19130/Auth/AssertionConsumerService"
)

func metadataChecks() map[string]check {
	const gcm = "AES-GCM; if it cannot read that, `sts rp update"
	sustainsys := func(want site) check {
		want.entityID = sustainsysID
		want.replyURL = sustainsysACS
		return want.check
	}
	itfoxtec := func(want site) check {
		want.entityID = cmp.Or(want.entityID, itfoxtecID)
		want.replyURL = itfoxtecACS
		return want.check
	}
	return map[string]check{
		"sustainsys-metadata-default":           sustainsys(site{}),
		"sustainsys-metadata-cert":              sustainsys(site{cipher: gcm}),
		"sustainsys-2.10-metadata-cert":         sustainsys(site{cipher: gcm}),
		"sustainsys-metadata-signs-requests":    sustainsys(site{cipher: gcm, signsRequests: true}),
		"itfoxtec-metadata":                     itfoxtec(site{}),
		"itfoxtec-metadata-artifact":            itfoxtec(site{}),
		"itfoxtec-metadata-encryption":          itfoxtec(site{cipher: gcm}),
		"itfoxtec-metadata-encryption-methods":  itfoxtec(site{cipher: gcm, warning: "--algorithms compatible"}),
		"itfoxtec-metadata-signs-requests":      itfoxtec(site{cipher: gcm, signsRequests: true}),
		"itfoxtec-metadata-entity-id-not-a-uri": itfoxtec(site{entityID: "example-testwebapp"}),
	}
}

func (want site) check(s *scene) {
	change := admin.PartyChange{Metadata: new(s.read(s.File))}
	if s.Certificate != "" {
		change.Signers = []string{s.read(s.Certificate)}
	}
	party := s.addParty("", change)
	Equal(s.t, party.EntityID, want.entityID)
	Equal(s.t, strings.Join(party.ReplyURLs, " "), want.replyURL)
	Equal(s.t, party.SignsRequests, want.signsRequests)
	Equal(s.t, party.Cipher() == "", want.cipher == "")
	Contains(s.t, party.Cipher(), want.cipher)
	Equal(s.t, len(s.warnings) == 0, want.warning == "")
	Contains(s.t, strings.Join(s.warnings, " "), want.warning)
}
