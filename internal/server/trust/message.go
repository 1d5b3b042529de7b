package trust

import (
	"context"
	"strconv"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/core/settings"
	"example.com/cardbridge/internal/server/peer"
	"example.com/cardbridge/internal/service"
	"example.com/cardbridge/internal/wire/msgsec"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/ns"
)

// confirmationParameter, in an endpoint's address, says whether replies confirm the request's signatures.
// Only the client's policy knows, and a client refuses a reply that differs from it.
const confirmationParameter = "signature-confirmation"

var (
	// errNotOpened is all that a sender learns of why message security failed.
	errNotOpened = refusal.New(refusal.BadSecurityHeader,
		"The message could not be decrypted and verified. The service's log has the cause, under this request's ID.")
	errNeedsMessageEndpoint = refusal.New(refusal.BadSecurityHeader,
		"The request uses message security, which this endpoint does not take. Send it to /trust/message.")
)

// readSecurity reads the security header, and undoes message security if the endpoint and the request have it.
func (x *exchange) readSecurity(ctx context.Context) (err error) {
	x.isProtected = x.usesMessageSecurity()
	x.security, err = wssec.Read(x.call.Request)
	switch {
	case err != nil && x.isProtected:
		return errNotOpened.Because("%v", err)
	case err != nil:
		return refusal.Wrap(refusal.BadSecurityHeader, err)
	case x.isProtected:
		return x.openMessage(ctx)
	case msgsec.IsEncrypted(x.call.Request):
		return errNeedsMessageEndpoint
	}
	x.openIfSignedOnly(ctx)
	return nil
}

// openIfSignedOnly takes a request that only signs as message security, so that its reply is signed too.
// At AD FS's paths one that breaks those rules is left to TLS, and so is one whose credential may be in the connection.
func (x *exchange) openIfSignedOnly(ctx context.Context) {
	hasOuterCredential := peer.Certificate(x.http) != nil || x.http.Header.Get("Authorization") != ""
	if x.endpoint.Mode != settings.MessageMode || hasOuterCredential || !msgsec.IsProtected(x.call.Request) {
		return
	}
	// With nothing to decrypt, a failure leaves the request as it was and gives nothing away.
	trial := *x
	trial.isProtected = true
	if trial.openMessage(ctx) == nil {
		*x = trial
	}
}

// usesMessageSecurity reports whether the request claims it, at an endpoint that takes it. AD FS's policies
// all encrypt, and its paths also serve clients that sign their body and leave the rest to TLS.
func (x *exchange) usesMessageSecurity() bool {
	switch {
	case x.endpoint.Mode != settings.MessageMode:
		return false
	case x.endpoint.IsADFS():
		return msgsec.IsEncrypted(x.call.Request) || msgsec.HasWrappedKey(x.call.Request)
	}
	return msgsec.IsProtected(x.call.Request)
}

func (x *exchange) openMessage(ctx context.Context) error {
	if _, err := x.wantsConfirmation(); err != nil {
		return err
	}
	x.sealedHeader = x.security
	receiver := msgsec.Receiver{Key: x.Config.EncryptionKey, Find: x.keyFinder(ctx), Limits: x.Config.Settings.Limits()}
	message, err := receiver.Open(x.call.Request)
	if err != nil {
		return err
	}
	x.message = message
	x.security = message.Header
	x.signatures = message.Signatures
	if !message.MayBeBorrowed() {
		x.sealedHeader = nil
	}
	return nil
}

// conceal gives one answer to all that fails while the sender may be using us to decrypt.
func (x *exchange) conceal(err error) error {
	header := x.sealedHeader
	if header == nil {
		return err
	}
	x.security = header
	refused, isRefusal := refusal.As(err)
	// Even an outage would show how far the message got, and a caller can cause one by hanging up halfway.
	nothingDecrypted := x.keyLookups == 1 && len(ns.XEnc.All(header.Element, "EncryptedKey")) == 0
	switch {
	case nothingDecrypted && x.outage != nil:
		return x.outage
	case nothingDecrypted && isRefusal && refused.Reason == refusal.NoContext:
		return err // The client must learn this, to ask for a new one.
	}
	x.isConcealed = true
	if isRefusal {
		return errNotOpened.Because("%s", refused.ForAdmin())
	}
	return errNotOpened.Because("%v", err)
}

// charge counts a stranger's refusal against their address, if its cause is concealed or its token cost
// decryptions. A caller can find out their count, so that must not depend on how far the message got.
func (x *exchange) charge(ctx context.Context) {
	if x.isAuthenticated || !x.isConcealed && !x.decryptedToken {
		return
	}
	ctx = context.WithoutCancel(ctx)
	address := peer.Address(x.http)
	// As with a password, an address that must already wait is not made to wait longer.
	if _, mustWait := refusal.As(x.Authenticator.CheckAddress(ctx, x.Config.Settings, address)); !mustWait {
		// A failure that cannot be stored is counted in memory.
		_ = x.Authenticator.CountAgainstAddress(ctx, x.Config.Settings, address)
	}
}

// wrappedKeyUses lets a key that was wrapped beside a public-key signature pass once.
// Nothing else ties that key to its sender, so another could send it again with their own signature.
func (x *exchange) wrappedKeyUses() []model.Use {
	if x.message == nil || x.message.IsSymmetric() || x.message.WrappedKeyID() == "" {
		return nil
	}
	return []model.Use{{Item: "wrapped key " + x.message.WrappedKeyID(), Until: x.now.Add(service.SessionLifetime)}}
}

// wantsConfirmation follows the address, or else WCF and AD FS: their policies ask for
// confirmation when an issued token or the caller's certificate stands beside a wrapped key.
func (x *exchange) wantsConfirmation() (bool, error) {
	if query := x.http.URL.Query(); query.Has(confirmationParameter) {
		wanted, err := strconv.ParseBool(query.Get(confirmationParameter))
		if err != nil {
			return false, refusal.New(refusal.BadMessage, "The address's %s must be true or false.", confirmationParameter)
		}
		return wanted, nil
	}
	isBeside := x.token != nil || x.caller.SignIn == model.BySignature
	return isBeside && x.message != nil && x.message.Primary.Name.Kind == wssec.WrappedKey, nil
}

// send protects a reply or a fault as the request was. A stranger's gets only a timestamp, which costs us nothing.
func (x *exchange) send(reply *soap.Envelope) error {
	if x.message == nil || !x.isAuthenticated {
		// WCF throws on a reply without a timestamp to a request that had one.
		if x.security != nil && x.security.Timestamp != nil {
			wssec.Add(reply, x.Now())
		}
		return x.call.Send(reply)
	}
	with := msgsec.Reply{Now: x.Now(), SigningKey: x.Config.SigningKeys.At(x.now)}
	with.Confirm, _ = x.wantsConfirmation() // The address was checked before the message was opened.
	if x.token != nil {
		with.TokenReference = wssec.TokenReference(x.token.Version, x.token.ID)
	}
	if err := x.message.Protect(reply, with); err != nil {
		return err
	}
	return x.call.Send(reply)
}
