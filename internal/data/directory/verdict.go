package directory

import (
	"cmp"
	"regexp"
)

// A Verdict is a directory's answer to a password, in words for the log.
type Verdict string

// The verdicts that every directory gives.
const (
	Accepted      Verdict = "accepted"
	WrongPassword Verdict = "wrong password"
)

// subCode finds the Windows error in Active Directory's text, which has one result code for them all.
var subCode = regexp.MustCompile(`\bdata ([0-9a-f]+),`)

var verdicts = map[string]Verdict{
	"525": "the directory has no such account",
	"530": "the account may not sign in at this hour",
	"531": "the account may not sign in from this computer",
	"532": "the password has expired",
	"533": "the account is disabled",
	"701": "the account has expired",
	"773": "the password must be changed first",
	"775": "the account is locked out",
}

// verdictOf says why a directory refused a bind.
func verdictOf(refusal error) Verdict {
	if match := subCode.FindStringSubmatch(refusal.Error()); match != nil {
		return cmp.Or(verdicts[match[1]], WrongPassword)
	}
	return WrongPassword
}
