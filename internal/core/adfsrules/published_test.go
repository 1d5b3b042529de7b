package adfsrules_test

import (
	"cmp"
	"errors"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/go-ldap/ldap/v3"

	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/core/adfsrules"
	. "example.com/cardbridge/internal/testenv"
)

const (
	ms   = "http://schemas.microsoft.com/"
	ms08 = ms + "ws/2008/06/identity/claims/"
	ws05 = "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/"
)

var accounts = map[string]map[string][]string{
	"ann": {
		"mail": {"ann@corp.test"}, "displayname": {"Ann Lee"}, "userprincipalname": {"al@corp.test"}, "givenname": {"Ann"},
		"sn": {"Lee"}, "samaccountname": {"ann"}, "employeeid": {"42"}, "objectguid": {"GUID"}, "objectsid": {"S-1-5-21-9-1104"},
		"extensionattribute5": {"member;staff"}, "tokengroups": {"AWS-Dev", "CL-AWS-123456789012-Admin"},
		"tokengroups(domainqualifiedname)":     {`CORP\AWS-Dev`},
		"tokengroups(longdomainqualifiedname)": {`corp.test\AWS-Dev`},
		"tokengroups(fulldomainqualifiedname)": {`corp.test\AWS-Dev`},
	},
	"moved": {"objectguid": {"NEW"}, "ms-ds-consistencyguid": {"OLD"}},
	"pc$":   {"objectguid": {"PCGUID"}},
}

func directory(query adfsrules.Query) (columns [][]string, err error) {
	read := query.ActiveDirectory
	if query.Store == "AD LDS" {
		read = query.LDAP
	} else if query.Store != "Active Directory" {
		return nil, errors.New("there is no such store")
	}
	search, err := read(ldap.EscapeFilter)
	if name, byFilter := strings.CutPrefix(search.Filter, "(sAMAccountName="); byFilter {
		search.Account = strings.TrimSuffix(name, ")")
	}
	for _, attribute := range search.Attributes {
		columns = append(columns, accounts[search.Account][strings.ToLower(attribute)])
	}
	return columns, err
}

// windows returns claims of a Windows sign-in, given as pairs of type and value.
func windows(pairs ...string) (claims []adfsrules.Claim) {
	for pair := range slices.Chunk(pairs, 2) {
		claims = append(claims, adfsrules.Claim{
			Type: pair[0], Value: pair[1], Issuer: adfsrules.ADAuthority, OriginalIssuer: adfsrules.ADAuthority,
		})
	}
	return claims
}

func signIn(account string, more ...string) []adfsrules.Claim {
	return windows(append([]string{ms08 + "windowsaccountname", `CORP\` + account}, more...)...)
}

// brief writes the last word of each claim's type, its value, and the last word of each property's value.
func brief(claims []adfsrules.Claim) string {
	lastWord := func(uri string) string { return uri[strings.LastIndexAny(uri, "/:")+1:] }
	return strings.Join(lists.Map(claims, func(c adfsrules.Claim) string {
		text := lastWord(c.Type) + "=" + c.Value
		for _, p := range c.Properties {
			text += "[" + lastWord(p.Value) + "]"
		}
		return text
	}), " ")
}

func TestPublishedRuleSets(t *testing.T) {
	const (
		inside  = ms + "ws/2012/01/insidecorporatenetwork"
		request = ms + "2012/01/requestcontext/claims/x-ms-"
		zoom    = "http://schemas.customer.com/ws/2011/05/identity/claims/"
		aws     = "arn:aws:iam::123456789012:"
	)
	ann := signIn("ann")
	outside := []string{inside, "false", request + "forwarded-client-ip", "203.0.113.9"}
	mfa := []string{ms + "claims/authnmethodsreferences", "https://refeds.org/profile/mfa", ms + "claims/authnmethodsproviders", "a"}
	cases := []struct {
		file  string
		input []adfsrules.Claim
		want  string
	}{
		{"adfstoolkit-birth-date", windows("urn:mace:dir:attribute-def:schacDateOfBirth", "198004731234"), "1.3.6.1.4.1.25178.1.2.3=19800413[uri]"},
		{"adfstoolkit-refeds-mfa", windows(mfa...), "authenticationmethod=urn:oasis:names:tc:SAML:2.0:ac:classes:PasswordProtectedTransport"},
		{"adfstoolkit-refeds-mfa", windows(append(mfa, mfa[2], "b")...), ""},
		{"amazon-redshift", ann, "Role=" + aws + "saml-provider/ADFS," + aws + "role/ADFS-Dev"},
		{"auth0", ann, "emailaddress=ann@corp.test name=Ann Lee nameidentifier=al@corp.test givenname=Ann surname=Lee"},
		// The published rule selects CL-AWS and replaces CLD-AWS, so the group's name comes through whole.
		{"aws", ann, `nameidentifier=CORP\ann[persistent] RoleSessionName=ann Role=CL-AWS-123456789012-Admin SessionDuration=43200`},
		{
			"azure-stack", signIn("ann", ms08+"primarysid", "S-1", ms08+"groupsid", "S-2"),
			`name=al@corp.test upn=al@corp.test objectidentifier=S-1 surname=Lee givenname=Ann groupsid=S-2 windowsaccountname=CORP\ann`,
		},
		{"box", ann, `emailaddress=ann@corp.test name=ann upn=al@corp.test Group=corp.test\AWS-Dev`},
		{"concur", ann, "SAM=ann@corp.test nameidentifier=ann@corp.test[emailAddress]"},
		{"cornerstone", ann, "EmployeeID=42 nameidentifier=42[transient]"},
		{"django", ann, "emailaddress=ann@corp.test givenname=Ann surname=Lee Group=AWS-Dev Group=CL-AWS-123456789012-Admin windowsaccountname=ann"},
		{"entra-hybrid-join", signIn("ann", "http://schemas.xmlsoap.org/claims/UPN", "al@corp.test"), "issuerid=http://corp.test/adfs/services/trust/"},
		{
			"entra-hybrid-join", signIn("pc$", ms08+"groupsid", "S-1-5-21-9-515", ms08+"primarysid", "S-1"),
			"accounttype=DJ onpremobjectguid=PCGUID primarysid=S-1 issuerid=http://contoso.com/adfs/services/trust/ ImmutableID=PCGUID",
		},
		{"entra-immutable-id", ann, "ImmutableID=GUID"},
		{"entra-immutable-id", signIn("moved"), "ImmutableID=OLD"},
		{"exchange-owa", ann, "primarysid=S-1-5-21-9-1104 upn=al@corp.test"},
		{"google-cloud", ann, "nameidentifier=ann@corp.test"},
		{"google-cloud", []adfsrules.Claim{{Type: ann[0].Type, Value: ann[0].Value, Issuer: "urn:partner"}}, ""},
		{"idem-affiliation", ann, "epsaLdap=member;staff eduPersonScopedAffiliation=member@unibo.it[uri] eduPersonScopedAffiliation=staff@unibo.it[uri]"},
		{"ldap-queries", ann, "emailaddress=ann@corp.test emailaddress=ann@corp.test"},
		{"mfa-global", windows(inside, "false"), "authenticationmethod=" + ms + "claims/multipleauthn"},
		{"mfa-global", windows(inside, "true"), ""},
		{"office365-client-access", windows(inside, "false", outside[2], "192.168.1.77"), "permit=true permit=true permit=true"},
		{"office365-client-access", windows(outside...), "ipoutsiderange=true deny=DenyUsersWithClaim" + strings.Repeat(" permit=true", 5)},
		{"salesforce", windows("http://schemas.xmlsoap.org/claims/userPrincipalName", "al@corp.test"), "nameidentifier=al@corp.test[string]"},
		{"salesforce", ann, ""},
		{"servicenow", ann, "emailaddress=ann@corp.test nameidentifier=ann@corp.test[emailAddress]"},
		{"sharepoint", ann, `emailaddress=ann@corp.test role=corp.test\AWS-Dev`},
		{"silverstripe", ann, "emailaddress=ann@corp.test givenname=Ann surname=Lee privatepersonalidentifier=GUID nameidentifier=GUID[transient]"},
		{"successfactors", ann, "givenname=ann nameidentifier=ann[unspecified]"},
		{"workday", ann, "nameidentifier=ann"},
		{
			"zoom", windows(ws05+"name", "Ann", ms08+"windowsaccountname", "ann", zoom+"usertype", "Internal", zoom+"domain", "CORP"),
			`name=Ann windowsaccountname=ann role=CORP\AWS-Dev`,
		},
		{"zscaler", ann, "nameidentifier=al@corp.test displayName=Ann Lee memberOf=AWS-Dev memberOf=CL-AWS-123456789012-Admin"},
	}
	// These ask stores that are built into AD FS, and whose methods are not published.
	needs := map[string]string{
		"adfstoolkit-transient-id": "_OpaqueIdStore",
		"impersonation-adfs2":      "_ProxyCredentialStore",
		"password-expiry":          "_PasswordExpiryStore",
	}
	files, err := filepath.Glob(filepath.Join(Shared(t, "adfs", "rules"), "*.rules"))
	OK(t, err)
	Equal(t, len(files), 29)
	for _, file := range files {
		name := strings.TrimSuffix(filepath.Base(file), ".rules")
		t.Run(name, func(t *testing.T) {
			set, err := adfsrules.Parse(Read(t, file))
			OK(t, err)
			tested := false
			for _, c := range cases {
				if c.file == name {
					result, err := set.Run(c.input, directory)
					OK(t, err)
					Equal(t, brief(result.Issued()), c.want)
					tested = true
				}
			}
			if !tested {
				Equal(t, strings.Join(set.Stores(), " "), cmp.Or(needs[name], "a test of its output"))
			}
		})
	}
}
