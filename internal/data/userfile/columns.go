package userfile

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/go-ldap/ldap/v3"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/data/directory"
)

type kind int

const (
	unknown kind = iota
	// noise is what exports always have, and no token needs.
	noise
	claim
	secret
	disabled
	enabled
	// directoryStatus is one of the attributes by which a directory disables an account.
	directoryStatus
)

// The ranks of the columns that can name the user.
const (
	plainName = iota + 1
	directoryName
	userName
)

type column struct {
	kind     kind
	claim    string
	nameRank int
	// holdsDN says that values are DNs, of which the first part is kept.
	holdsDN bool
}

// column returns what a column's name means, and caches it.
func (r *reader) column(name string) column {
	c, known := r.columns[name]
	if !known {
		c = columnNamed(name)
		r.columns[name] = c
	}
	return c
}

func columnNamed(name string) column {
	key := strings.ToLower(strings.NewReplacer(" ", "", "_", "", "-", "").Replace(strings.TrimSpace(name)))
	switch key {
	case "username":
		return column{kind: noise, nameRank: userName}
	case "uid", "samaccountname":
		return column{kind: noise, nameRank: directoryName}
	case "name":
		return column{kind: claim, claim: claims.Name, nameRank: plainName}
	case "password":
		return column{kind: secret}
	case "disabled":
		return column{kind: disabled}
	case "enabled":
		return column{kind: enabled}
	case "useraccountcontrol", "nsaccountlock", "accountexpires", "pwdaccountlockedtime":
		return column{kind: directoryStatus}
	case "memberof":
		return column{kind: claim, claim: claims.Group, holdsDN: true}
	case "distinguishedname", "dn", "objectclass", "objectguid", "sid", "cn", "displayname",
		"propertynames", "propertycount", "addedproperties", "removedproperties", "modifiedproperties":
		return column{kind: noise}
	default:
		for _, candidate := range []string{strings.TrimSpace(name), cmp.Or(aliases[key], key)} {
			if claimType, err := claims.ParseType(candidate); err == nil {
				return column{kind: claim, claim: claimType}
			}
		}
		return column{}
	}
}

// aliases are the names that LDAP, PowerShell and people give the standard claims.
var aliases = map[string]string{
	"firstname": "givenname", "lastname": "surname", "sn": "surname",
	"mail": "emailaddress", "email": "emailaddress", "userprincipalname": "upn",
	"roles": "role", "groups": "group", "street": "streetaddress",
	"l": "locality", "city": "locality", "st": "stateorprovince", "state": "stateorprovince",
	"c": "country", "mobile": "mobilephone", "telephonenumber": "otherphone", "officephone": "otherphone",
}

var lostList = regexp.MustCompile(`^(System\.(Object|String)\[\]|Microsoft\.ActiveDirectory\.Management\.\w+)$`)

// check refuses what would be stored as something else than the file meant.
func (c column) check(value string) error {
	switch {
	case lostList.MatchString(value):
		return errors.New("PowerShell wrote a list's type instead of its values; " +
			"export it with -join, and split it here")
	case c.holdsDN && joinedNames.MatchString(value):
		return errors.New("a field has several DNs; say what splits them")
	}
	return nil
}

var joinedNames = regexp.MustCompile(`(?i)[^\\][;|\n]\s*cn=`)

// clean also copies the value, so that it does not keep its whole line in memory.
func (c column) clean(value string) string {
	if c.holdsDN {
		if dn, err := ldap.ParseDN(value); err == nil && len(dn.RDNs) > 0 && len(dn.RDNs[0].Attributes) > 0 {
			return dn.RDNs[0].Attributes[0].Value
		}
	}
	return strings.Clone(value)
}

func (k kind) disables(name, text string) (bool, error) {
	if k == directoryStatus {
		return directory.IsDisabled(ldap.NewEntry("", map[string][]string{name: {text}}), time.Now()), nil
	}
	switch strings.ToLower(text) {
	case "true", "yes", "1", "wahr", "vrai":
		return k == disabled, nil
	case "false", "no", "0", "falsch", "faux":
		return k == enabled, nil
	}
	// The value is not quoted, because it may be a password in the wrong column.
	return false, fmt.Errorf("%.40q must be true or false", name)
}
