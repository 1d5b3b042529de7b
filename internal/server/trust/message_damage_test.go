package trust_test

import (
	"testing"

	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/trustmsg"
	"github.com/beevik/etree"
)

// Each element in turn is dropped, emptied, stripped of its attributes and repeated.
// A panic would end the connection, and any other mistake of ours would blame the service.
func TestDamagedRequestsAreTheSendersFault(t *testing.T) {
	s := newProtectedScene(t)
	s.Set("address-failures", "100000")
	context := s.open(withPassword)
	symmetric := s.symmetricToken()
	certificate := s.certificate("client")
	renews := about(trustmsg.Trust13, trustmsg.Renew, context.id.Reference())
	damages := []func(*etree.Element){
		func(e *etree.Element) { e.Parent().RemoveChild(e) },
		func(e *etree.Element) { e.Child = nil },
		func(e *etree.Element) { e.Attr = nil },
		func(e *etree.Element) { e.Parent().AddChild(e.Copy()) },
	}
	for _, edits := range [][]edit{
		{s.mixed, renews, endorsedBy(certificate), endorsedBy(context.Key), derived},
		{signedBy(context.Key), derived, encryptFirst},
		{signedBy(symmetric), encryptedSignature},
		{signedBy(certificate), asksForContext, encryptedSignature},
	} {
		for i := range len(s.write(edits...).Envelope.Root.FindElements(".//*")) {
			for _, damage := range damages {
				call := s.write(edits...)
				damage(call.Envelope.Root.FindElements(".//*")[i])
				Equal(t, s.send(call).HTTP.Get("Retry-After"), "")
			}
		}
	}
}
