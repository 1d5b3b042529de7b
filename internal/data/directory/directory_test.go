package directory

import (
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"encoding/asn1"
	"encoding/binary"

	"github.com/go-ldap/ldap/v3"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/secrets/password"
	. "example.com/cardbridge/internal/testenv"
)

// An answer is what a mock server says to one request.
type answer struct {
	entries []*ldap.Entry
	code    byte
	text    string
}

func found(entries ...*ldap.Entry) answer { return answer{entries: entries} }

// The BER tags of RFC 4511 that the mock uses.
const (
	tagOctets      = 0x04
	tagEnumerated  = 0x0a
	tagSequence    = 0x30
	tagSet         = 0x31
	tagBindRequest = 0x60
	tagBindResult  = 0x61
	tagEntry       = 0x64
	tagSearchDone  = 0x65
)

func ber(tag byte, parts ...[]byte) []byte {
	content := slices.Concat(parts...)
	const twoLengthBytes = 0x82
	return append(binary.BigEndian.AppendUint16([]byte{tag, twoLengthBytes}, uint16(len(content))), content...)
}

func encodeEntry(entry *ldap.Entry) []byte {
	var attributes []byte
	for _, a := range entry.Attributes {
		values := ber(tagSet, ber(tagOctets, a.ByteValues[0]))
		attributes = append(attributes, ber(tagSequence, ber(tagOctets, []byte(a.Name)), values)...)
	}
	return ber(tagEntry, ber(tagOctets, []byte(entry.DN)), ber(tagSequence, attributes))
}

// serve gives the answers in order. After the last, every request succeeds and finds nothing.
func serve(socket net.Conn, answers []answer) {
	defer socket.Close()
	buffer := make([]byte, 1<<16)
	for {
		n, err := socket.Read(buffer) // A pipe delivers each request whole.
		if err != nil {
			return
		}
		var request struct{ ID, Operation asn1.RawValue }
		if _, err := asn1.Unmarshal(buffer[:n], &request); err != nil {
			return
		}
		var next answer
		if len(answers) > 0 {
			next = answers[0]
			answers = answers[1:]
		}
		var reply []byte
		for _, entry := range next.entries {
			reply = append(reply, ber(tagSequence, request.ID.FullBytes, encodeEntry(entry))...)
		}
		resultTag := byte(tagSearchDone)
		if request.Operation.FullBytes[0] == tagBindRequest {
			resultTag = tagBindResult
		}
		result := ber(resultTag, ber(tagEnumerated, []byte{next.code}), ber(tagOctets), ber(tagOctets, []byte(next.text)))
		if _, err := socket.Write(append(reply, ber(tagSequence, request.ID.FullBytes, result)...)); err != nil {
			return
		}
	}
}

// mockClient returns a Client whose pools hold one connection, to a server in memory.
func mockClient(t *testing.T, config model.Directory, answers ...answer) *Client {
	t.Helper()
	ours, theirs := net.Pipe()
	go serve(theirs, answers)
	mock := &connection{Conn: ldap.NewConn(ours, false), used: time.Now()}
	mock.Start()
	t.Cleanup(func() { _ = mock.Close() })
	client := New(config, "")
	for _, p := range []*pool{client.searches, client.binds} {
		p.slots = make(chan *connection, 1)
		p.slots <- mock
	}
	return client
}

const guid = "0123456789abcdef0123456789abcdef"

func person(name, uuid string) *ldap.Entry {
	return ldap.NewEntry("uid=someone", map[string][]string{"uid": {name}, "entryUUID": {uuid}})
}

func TestLookUpsThatFindNoUsableUser(t *testing.T) {
	alice := person("alice", guid)
	entry, err := mockClient(t, model.Directory{}, found(alice)).ByName(t.Context(), "alice")
	OK(t, err)
	Equal(t, entry.Name, "alice")

	for name, c := range map[string]struct {
		guid    string
		answers []answer
		want    string
	}{
		"a malformed GUID":    {guid + "zz", []answer{found(alice), found(alice)}, "no such user"},
		"nobody":              {guid, nil, "no such user"},
		"two entries":         {guid, []answer{found(alice, alice), found(alice)}, "no such user"},
		"a name that repeats": {guid, []answer{found(alice), found(alice, alice)}, "no such user"},
		"an unusable name":    {guid, []answer{found(person("a\nb", guid)), found(alice)}, "no such user"},
		"no readable GUID":    {guid, []answer{found(person("alice", "")), found(alice)}, "no readable entryUUID"},
		"a size limit":        {guid, []answer{{code: ldap.LDAPResultSizeLimitExceeded}}, "size.prtotal=unlimited"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := mockClient(t, model.Directory{}, c.answers...).ByGUID(t.Context(), c.guid)
			Fails(t, err, c.want)
		})
	}
}

func TestAnAccountThatMayBeDisabledIsNotUsed(t *testing.T) {
	alice := ldap.NewEntry("cn=alice", map[string][]string{"sAMAccountName": {"alice"}, "objectGUID": {guid[:16]}})
	_, err := mockClient(t, model.Directory{ActiveDirectory: true}, found(alice)).ByName(t.Context(), "alice")
	Fails(t, err, "no readable userAccountControl")
}

func refusedByAD(subCode string) answer {
	text := "80090308: LdapErr: DSID-0C0903A9, comment: AcceptSecurityContext error, data " + subCode + ", v1db1"
	return answer{code: ldap.LDAPResultInvalidCredentials, text: text}
}

func TestARefusedServiceAccountPauses(t *testing.T) {
	// A bind that reaches the server takes the next answer, and each answer differs.
	client := mockClient(t, model.Directory{}, answer{code: ldap.LDAPResultBusy}, refusedByAD("52e"), refusedByAD("775"))
	connection := (<-client.searches.slots).Conn
	clock := NewClock(time.Now())
	account := serviceAccount{dn: "cn=svc", password: "mistyped", now: clock.Now}
	Fails(t, account.bind(connection), "Busy")
	for _, step := range []struct {
		wait time.Duration
		want string
	}{{0, "wrong password"}, {59 * time.Second, "wrong password"}, {time.Second, "locked out"}, {30 * time.Minute, "locked out"}} {
		clock.Advance(step.wait)
		err := account.bind(connection)
		Fails(t, err, step.want, "not tried again until")
		Lacks(t, err.Error(), "mistyped")
	}
	clock.Advance(time.Minute)
	OK(t, account.bind(connection))
}

func TestBind(t *testing.T) {
	for name, c := range map[string]struct {
		password string
		answer   answer
		want     Verdict
	}{
		"accepted":       {"secret", answer{}, Accepted},
		"wrong":          {"secret", answer{code: ldap.LDAPResultInvalidCredentials}, WrongPassword},
		"empty":          {"", answer{}, WrongPassword},
		"above the size": {strings.Repeat("a", password.MaxBytes+1), answer{}, WrongPassword},
		"wrong in AD":    {"secret", refusedByAD("52e"), WrongPassword},
		"must change":    {"secret", refusedByAD("773"), "the password must be changed first"},
		"locked":         {"secret", refusedByAD("775"), "the account is locked out"},
	} {
		t.Run(name, func(t *testing.T) {
			client := mockClient(t, model.Directory{}, c.answer)
			verdict, err := client.Bind(t.Context(), Entry{DN: "uid=alice"}, c.password)
			OK(t, err)
			Equal(t, verdict, c.want)
		})
	}
}

func TestRangedValuesThatBreakOff(t *testing.T) {
	part := func(name string, values ...string) []*ldap.Entry {
		return []*ldap.Entry{ldap.NewEntry("", map[string][]string{name: values})}
	}
	for name, c := range map[string]struct {
		next []*ldap.Entry
		want string
	}{
		"an empty part":     {part("mail;range=1-*"), "broke off the values of mail"},
		"the entry is gone": {nil, "no such user"},
	} {
		t.Run(name, func(t *testing.T) {
			fetch := func(string) ([]*ldap.Entry, error) { return c.next, nil }
			_, err := allValues(part("mail;range=0-0", "a")[0], "mail", fetch)
			Fails(t, err, c.want)
		})
	}
}
