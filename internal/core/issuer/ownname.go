package issuer

// checkOwnName gives a token that is addressed to this service to its subject
// alone. Anyone else could present it here, and get that subject's token for any relying party.
func (i Issuer) checkOwnName(request Request, audience string) error {
	if i.Settings.IsOwnName(audience) && (request.Delivery != nil || request.Delegation != nil || request.Client != nil) {
		return Refuse(InvalidScope, "The name %.200q is this service's own, and only its subject may get a token for it.", audience)
	}
	return nil
}
