// Package relyingparty validates SAML 1.1 and 2.0 tokens, and JWTs.
//
// Pin the issuer's keys in an [IssuerPool], make one [Verifier], and call
// [Verifier.Verify] for each token. Verify checks the signature, the
// conditions and the presenter's right to the token, and returns a [Token]
// only if all of them hold. No option turns the signature check off.
//
// It does not check certificate chains or revocation: a key is trusted because
// it is pinned, for as long as it is pinned.
package relyingparty

import (
	"cmp"
	"context"
	"crypto"
	"crypto/tls"
	"errors"
	"net/netip"
	"slices"
	"time"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/wire/carrier"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
	"example.com/cardbridge/tokens"
)

const defaultClockSkew = 5 * time.Minute

// Options configure a Verifier. It needs Issuers or SelfIssued, and Audiences
// or AnyAudience. Every other zero value is the safe choice.
type Options struct {
	Issuers *IssuerPool
	// SelfIssued accepts tokens of personal Information Cards. Anyone can make
	// one, so identify the account by PPID and [Token.SigningKey] together.
	SelfIssued bool

	// Audiences are this relying party's names, compared exactly.
	Audiences []string
	// AllowNoAudience also accepts holder-of-key tokens that name no audience, as
	// non-auditing cards have. A proof by message must then be signed for
	// [Presentation.Recipient], if that is set.
	AllowNoAudience bool
	// AllowUnconstrainedBearer accepts bearer tokens that name no audience. Any
	// other party that was shown one can use it here.
	AllowUnconstrainedBearer bool
	// AnyAudience accepts tokens that were meant for others. It is for tools.
	AnyAudience bool

	// AllowDelegation accepts tokens with which a service acts for the subject.
	// Decide by Conditions.Delegates whether that service may.
	AllowDelegation bool
	// StrictSubjects refuses a SAML 1.1 token whose subjects do not all very strongly match.
	StrictSubjects bool

	// DecryptionKeys are RSA keys, for encrypted tokens and symmetric proof keys.
	DecryptionKeys []crypto.Decrypter
	// AllowCBC accepts AES-CBC, which WCF, AD FS and CardSpace send. It is safe
	// only if presenters cannot tell one refusal from another.
	AllowCBC bool
	// LegacyCrypto accepts AES-CBC, SHA-1, 3DES, RSA 1.5, 1024-bit RSA, and
	// symmetric proof keys that are short or not encrypted.
	LegacyCrypto bool
	// AllowUnsignedBody accepts, over TLS, a proof of possession that signs the
	// timestamp but not the body, as WCF's transport-secured bindings send.
	AllowUnsignedBody bool

	// Now is time.Now when nil.
	Now func() time.Time
	// ClockSkew widens both ends of every validity period. Zero means five
	// minutes, and a negative value means none.
	ClockSkew time.Duration
	// Replay remembers used tokens. When nil, the Verifier has its own
	// [MemoryReplayCache]; several processes need a cache that they share.
	Replay ReplayCache

	// MaxBytes and MaxDepth limit the XML. Zero means 4 MiB and 64.
	MaxBytes, MaxDepth int

	// InsecureSkipProof checks tokens without their presenter: no proof of
	// possession and no replay check. Never sign anyone in with it.
	InsecureSkipProof bool
}

// A Presentation is what is known of how a token arrived. A zero field is not checked.
type Presentation struct {
	// TLS is the presenter's connection. Its client certificate, verified by a
	// CA or not, proves possession of that key.
	TLS *tls.ConnectionState
	// Recipient is the URL that received the token, InResponseTo the ID of the
	// request that it answers, and Address the presenter's. Each must equal the
	// value in a SAML 2.0 confirmation that has one; InResponseTo must be there.
	Recipient    string
	InResponseTo string
	Address      netip.Addr
}

// A Token is an assertion that passed every check.
type Token struct {
	tokens.Assertion
	// Confirmation is the one that the presenter met.
	Confirmation tokens.Confirmation
	// SigningKey is the key that vouches for the token.
	SigningKey proofkeys.Key
	// Warnings are for the operator's log, such as a pinned certificate's expiry.
	Warnings []string
}

// A Verifier validates tokens for one relying party. It is safe for concurrent use.
type Verifier struct {
	options   Options
	skew      time.Duration
	decrypter xmlenc.Decrypter
}

// NewVerifier returns a Verifier, or an error if options leave out whom to
// trust or who the tokens are for.
func NewVerifier(options Options) (*Verifier, error) {
	if options.Issuers.empty() && !options.SelfIssued {
		return nil, errors.New("relyingparty: Options has no trusted issuer; set Issuers or SelfIssued")
	}
	if (len(options.Audiences) == 0) != options.AnyAudience || slices.Contains(options.Audiences, "") {
		return nil, errors.New("relyingparty: Options needs either Audiences, none of them empty, or AnyAudience")
	}
	options.Audiences = slices.Clone(options.Audiences)
	if options.Now == nil {
		options.Now = time.Now
	}
	if options.Replay == nil {
		options.Replay = &MemoryReplayCache{Now: options.Now}
	}
	profile := algorithm.Modern
	if options.LegacyCrypto {
		profile = algorithm.Legacy
	} else if options.AllowCBC {
		profile = algorithm.Compatible
	}
	return &Verifier{
		options: options,
		skew:    max(cmp.Or(options.ClockSkew, defaultClockSkew), 0),
		decrypter: xmlenc.Decrypter{
			Keys:    slices.Clone(options.DecryptionKeys),
			Profile: profile,
			Limits:  xmltree.Options{MaxBytes: options.MaxBytes, MaxDepth: options.MaxDepth},
		},
	}, nil
}

// Verify validates the token in data, which is an assertion (in the clear or
// encrypted), a WS-Trust response, a SAML response, a SOAP message, one of
// these in base64, or a JWT. A SOAP message's signature can prove possession of the
// token's key. A bearer token passes only once.
//
// A refusal is an [*Error]. Any other error is a failure of the ReplayCache.
func (v *Verifier) Verify(ctx context.Context, data []byte, presentation Presentation) (*Token, error) {
	now := v.options.Now()
	found, err := carrier.Open(data, v.decrypter.Limits)
	if err != nil {
		return nil, classify(err, Malformed)
	}
	a := arrival{Presentation: presentation, envelope: found.Envelope, now: now}
	var token *Token
	if found.JWT != "" {
		token, err = v.openJWT(found.JWT)
	} else {
		token, a.exposedKey, err = v.openSAML(found)
	}
	if err != nil {
		return nil, err
	}
	token.Warnings = expiryWarnings(token.SigningKey, now)
	a.noAudience = len(token.Conditions.AudienceRestrictions) == 0
	if err := v.checkConditions(token, now); err != nil {
		return nil, err
	}
	if err := v.confirm(ctx, token, a); err != nil {
		return nil, err
	}
	return token, nil
}
