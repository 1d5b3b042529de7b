package msgsec_test

import (
	"crypto"
	"crypto/rsa"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"math/big"
	"testing"
	"time"

	"example.com/cardbridge/internal/secrets/keyfile"
	"example.com/cardbridge/internal/ststest/wsclient"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/msgsec"
	"example.com/cardbridge/internal/wire/soap"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmlenc"
	"example.com/cardbridge/internal/xml/xmltree"
	"example.com/cardbridge/proofkeys"
)

// A countedKey counts its private-key operations.
type countedKey struct {
	*rsa.PrivateKey
	uses *int
}

func (k countedKey) Decrypt(random io.Reader, data []byte, options crypto.DecrypterOpts) ([]byte, error) {
	*k.uses++
	return k.PrivateKey.Decrypt(random, data, options)
}

func carriedKeys(_ *wssec.Header, name wssec.KeyName) (proofkeys.Key, error) {
	if name.Kind != wssec.CarriedKey {
		return proofkeys.Key{}, errors.New("no such key")
	}
	return name.Carried, nil
}

// fixedKey is the same in each process, so that a fuzzing worker can open the seeds that another wrote.
func fixedKey(t testing.TB) keyfile.Pair {
	t.Helper()
	prime := func(start int64) *big.Int {
		n := new(big.Int).Lsh(big.NewInt(start), 1020)
		for n.SetBit(n, 0, 1); !n.ProbablyPrime(1); {
			n.Add(n, big.NewInt(2))
		}
		return n
	}
	p, q := prime(13), prime(15)
	one := big.NewInt(1)
	key := &rsa.PrivateKey{PublicKey: rsa.PublicKey{N: new(big.Int).Mul(p, q), E: 65537}, Primes: []*big.Int{p, q}}
	key.D = new(big.Int).ModInverse(big.NewInt(65537), new(big.Int).Mul(new(big.Int).Sub(p, one), new(big.Int).Sub(q, one)))
	key.Precompute()
	return keyfile.Pair{Key: key, Certificate: &x509.Certificate{PublicKey: key.Public(), SerialNumber: one}}
}

func request(service keyfile.Pair) wsclient.Request {
	return wsclient.Request{
		Action: "urn:action", To: "https://sts.test/", Body: ns.Trust13.New("RequestSecurityToken"), Now: time.Now(),
		Service: service.Certificate, Username: "alice", Password: "secret",
	}
}

func FuzzOpen(f *testing.F) {
	service := fixedKey(f)
	client := wsclient.Certificate(Pair(f, "client"))
	for chosen := range 32 {
		r := request(service)
		r.Derived, r.EncryptFirst, r.EncryptSignature = chosen&1 > 0, chosen&2 > 0, chosen&4 > 0
		if chosen&8 > 0 {
			r.Signer = client
		}
		if chosen&16 > 0 {
			r.Endorsing = []*wsclient.Key{wsclient.Certificate(Pair(f, "ec-proof"))}
		}
		text := r.Write(f).Text()
		_, err := msgsec.Receiver{Key: service, Find: carriedKeys}.Open(parse(f, text))
		OK(f, err)
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		envelope, err := soap.Parse([]byte(text), xmltree.Options{})
		if err != nil || !msgsec.IsProtected(envelope) {
			return
		}
		uses := 0
		counted := service
		counted.Key = countedKey{service.Key.(*rsa.PrivateKey), &uses}
		message, err := msgsec.Receiver{Key: counted, Find: carriedKeys}.Open(envelope)
		Equal(t, uses <= 1, true)
		if err != nil {
			return
		}
		Equal(t, ns.Trust13.Is(envelope.Body.ChildElements()[0], "RequestSecurityToken"), true)
		if login := message.Header.Username; login != nil {
			Equal(t, login.Name+" "+login.Password, "alice secret")
		}
		reply := soap.New(ns.SOAP12)
		ns.Trust13.Add(reply.Body, "RequestSecurityTokenResponse")
		OK(t, message.Protect(reply, msgsec.Reply{Now: time.Now(), SigningKey: service, Confirm: true}))
	})
}

func parse(t testing.TB, text string) *soap.Envelope {
	t.Helper()
	envelope, err := soap.Parse([]byte(text), xmltree.Options{})
	OK(t, err)
	return envelope
}

func TestWhatOpenRefuses(t *testing.T) {
	service := Pair(t, "encryption")
	open := func(call *wsclient.Call) error {
		_, err := msgsec.Receiver{Key: service, Find: carriedKeys}.Open(parse(t, call.Text()))
		return err
	}
	write := func(edit func(*wsclient.Request)) *wsclient.Call {
		r := request(service)
		edit(&r)
		return r.Write(t)
	}
	byClient := func(r *wsclient.Request) { r.Signer = wsclient.Certificate(Pair(t, "client")) }
	Fails(t, open(write(func(r *wsclient.Request) { r.Signer = wsclient.Certificate(Pair(t, "ec-client")) })), "needs an RSA certificate")
	Fails(t, open(write(func(r *wsclient.Request) {
		byClient(r)
		r.Clear = []string{"Body", "UsernameToken"}
	})), "wraps a key that it does not use")

	call := write(func(*wsclient.Request) {})
	for size, cause := range map[int]string{8: "fewer than 16 bytes", 65: "more than 64 bytes"} {
		other, err := xmlenc.Recipient{Certificate: service.Certificate}.WrapKey(make([]byte, size))
		OK(t, err)
		call.Security().FindElement("EncryptedKey//CipherValue").SetText(other.FindElement("//CipherValue").Text())
		Fails(t, open(call), cause)
	}

	// A part that is decrypted after the signature held must have been signed as cipher text.
	call = write(func(r *wsclient.Request) {
		r.EncryptFirst = true
		r.Unsigned = []string{"UsernameToken"}
	})
	lists := call.Security().SelectElements("ReferenceList")
	lists[1].AddChild(lists[0].ChildElements()[0])
	Fails(t, open(call), "an encrypted part is not covered")

	call = write(byClient)
	for i := range 7 {
		data := call.Security().SelectElement("EncryptedData").Copy()
		data.CreateAttr("Id", fmt.Sprint("more", i))
		call.Security().AddChild(data)
		ns.XEnc.Add(call.Security().SelectElement("ReferenceList"), "DataReference").CreateAttr("URI", fmt.Sprint("#more", i))
	}
	Fails(t, open(call), "more than 8 encrypted parts")
}
