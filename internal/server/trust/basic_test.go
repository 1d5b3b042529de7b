package trust_test

import (
	"encoding/base64"
	"net/http"
	"testing"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/secrets/password"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
)

const basicPath = "/adfs/services/trust/13/usernamebasictransport"

func basic(name, secret string) http.Header {
	return http.Header{"Authorization": {"Basic " + base64.StdEncoding.EncodeToString([]byte(name+":"+secret))}}
}

func TestHTTPBasicIsAskedForAndChecked(t *testing.T) {
	s := ststest.Start(t)
	bare := envelope("", plainScope+bearer)
	for _, header := range []http.Header{nil, basic("alice", "wrong"), basic("nobody", ststest.Password)} {
		reply := s.PostWith(t, basicPath, header, bare)
		reply.Refused("FailedAuthentication")
		Equal(t, reply.Status, http.StatusUnauthorized)
		Contains(t, reply.HTTP.Get("WWW-Authenticate"), "Basic realm=")
	}
	reply := s.PostWith(t, basicPath, basic("alice", ststest.Password), bare)
	Equal(t, s.Check(t, []byte(reply.Text)).Subject.Name.Value, "alice")
	Lacks(t, s.Log.String(), ststest.Password)
}

func TestHTTPBasicCountsOnlyAtItsOwnEndpoints(t *testing.T) {
	s := ststest.Start(t)
	for _, path := range []string{"/trust", "/adfs/services/trust/13/usernamemixed", "/adfs/services/trust/13/windowstransport"} {
		reply := s.PostWith(t, path, basic("alice", ststest.Password), envelope("", plainScope+bearer))
		reply.Refused("FailedAuthentication", "no credential")
		Equal(t, reply.HTTP.Get("WWW-Authenticate"), "")
		s.PostWith(t, path, basic("proxy", "its own"), request(plainScope, bearer)).Granted()
	}
}

func TestHTTPBasicDoesNotGoWithAnotherCredential(t *testing.T) {
	s := newScene(t)
	s.PostTo(t, basicPath, request(plainScope, bearer)).Granted()
	s.PostWith(t, basicPath, basic("portal", ststest.Password), request(plainScope, bearer)).Refused("InvalidSecurity", "send one")
}

func TestHTTPBasicIsThrottled(t *testing.T) {
	s := ststest.Start(t)
	s.Set("account-failures", "2")
	bare := envelope("", plainScope+bearer)
	for range 2 {
		s.PostWith(t, basicPath, basic("alice", "wrong"), bare).Refused("FailedAuthentication", "not accepted")
	}
	s.Post(t, request(plainScope, bearer)).Refused("FailedAuthentication", "Too many")
}

func TestHTTPBasicInUTF8AndLatin1(t *testing.T) {
	s := ststest.Start(t)
	hash, err := password.Hash("pä:ss")
	OK(t, err)
	s.AddUser("zoë", func(u *model.User) { u.PasswordHash = hash })
	for _, header := range []http.Header{basic("zoë", "pä:ss"), basic("zo\xeb", "p\xe4:ss")} {
		reply := s.PostWith(t, basicPath, header, envelope("", plainScope+bearer))
		Equal(t, s.Check(t, []byte(reply.Text)).Subject.Name.Value, "zoë")
	}
}
