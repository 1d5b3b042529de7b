package authn_test

import (
	"crypto/x509"
	"crypto/x509/pkix"
	"math/big"
	"testing"
	"time"

	"example.com/cardbridge/internal/base/certname"
	"example.com/cardbridge/internal/core/model"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/xml/keyinfo"
)

var sharedKeyID = keyinfo.CertificateName{KeyID: []byte("key identifier")}

// certificate returns one that fits sharedKeyID, and is valid between two hours, counted from now.
func (f fixture) certificate(key string, fromHour, untilHour int) *x509.Certificate {
	return SelfSigned(f.t, key, x509.Certificate{
		SerialNumber: big.NewInt(1),
		Subject:      pkix.Name{CommonName: key},
		SubjectKeyId: sharedKeyID.KeyID,
		NotBefore:    f.Clock.Now().Add(time.Duration(fromHour) * time.Hour),
		NotAfter:     f.Clock.Now().Add(time.Duration(untilHour) * time.Hour),
	})
}

func (f fixture) addHolder(name string, certificates ...*x509.Certificate) {
	f.AddUser(name, func(user *model.User) {
		for _, certificate := range certificates {
			user.Certificates = append(user.Certificates, model.Certificate{Certificate: certificate})
		}
	})
}

func (f fixture) wantNamed(name keyinfo.CertificateName, want *x509.Certificate) {
	f.t.Helper()
	got, err := f.authenticator.CertificateNamed(f.t.Context(), name)
	OK(f.t, err)
	if !got.Equal(want) {
		f.t.Errorf("%+v did not find what it names", name)
	}
}

func TestANameThatFitsNoCertificateIsNoError(t *testing.T) {
	f := newFixture(t)
	f.addHolder("robot", f.certificate("ec", -1, 1))
	f.wantNamed(keyinfo.CertificateName{Serial: big.NewInt(2)}, nil)
	f.wantNamed(keyinfo.CertificateName{}, nil)
}

func TestOfRenewalsWithOneKeyAValidOneIsFound(t *testing.T) {
	f := newFixture(t)
	current := f.certificate("ec", -1, 2)
	future := f.certificate("ec", 3, 4)
	f.addHolder("robot", f.certificate("ec", -2, -1), f.certificate("ec", -1, 1), current, future)
	f.wantNamed(sharedKeyID, current)

	// When all have ended, Certificate gets one to refuse with the true cause.
	f.Clock.Advance(5 * time.Hour)
	f.wantNamed(sharedKeyID, future)
}

func TestAnAmbiguousNameIsRefused(t *testing.T) {
	for cause, register := range map[string]func(fixture){
		`two keys of the user "robot"`: func(f fixture) {
			f.addHolder("robot", f.certificate("ec", -1, 1), f.certificate("ec other", -1, 1))
		},
		"certificates of the users": func(f fixture) {
			f.addHolder("robot", f.certificate("ec", -1, 1))
			f.addHolder("twin", f.certificate("ec", -1, 2))
		},
		"more than 16 certificates": func(f fixture) {
			var renewals []*x509.Certificate
			for until := range 17 {
				renewals = append(renewals, f.certificate("ec", -1, until))
			}
			f.addHolder("robot", renewals...)
		},
	} {
		t.Run(cause, func(t *testing.T) {
			f := newFixture(t)
			register(f)
			_, err := f.authenticator.CertificateNamed(t.Context(), sharedKeyID)
			Contains(t, causeOf(t, err), cause, "thumbprint")

			robot, err := f.Store.User(t.Context(), "robot")
			OK(t, err)
			certificate := robot.Certificates[0].Certificate
			f.wantNamed(keyinfo.CertificateName{Thumbprint: certname.Thumbprint(certificate)}, certificate)
		})
	}
}
