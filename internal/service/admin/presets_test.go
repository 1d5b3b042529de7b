package admin_test

import (
	"testing"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/service/admin"
	"example.com/cardbridge/internal/ststest"
	. "example.com/cardbridge/internal/testenv"
)

func presetSettings(party admin.Party) []string {
	return lists.Map(party.PresetSettings, func(s admin.PresetSetting) string { return s.Setting })
}

func TestAPresetYieldsToTheRestOfTheChange(t *testing.T) {
	s := start(t)
	party, err := s.AddParty(s.atShell(), "urn:new", admin.PartyChange{
		Preset: "dotnet", Algorithms: new("modern"), RemoveQuirks: []string{"actor-attribute"},
	})
	OK(t, err)
	Equal(t, party.Algorithms, algorithm.Modern)
	same(t, party.Quirks, []string{"line-feeds", "no-renewing"})
	same(t, presetSettings(party),
		[]string{"key-reference thumbprint", "release name", "quirk line-feeds", "quirk no-renewing"})
}

func TestAPresetKeepsLegacyAlgorithmsAndRepeatsNothing(t *testing.T) {
	s := start(t)
	_, err := s.AddParty(s.atShell(), "urn:new", admin.PartyChange{Preset: "metro", Algorithms: new("legacy")})
	OK(t, err)
	party, err := s.ChangeParty(s.atShell(), "urn:new", admin.PartyChange{Preset: "metro"})
	OK(t, err)
	Equal(t, party.Algorithms, algorithm.Legacy)
	same(t, party.Quirks, []string{"bare-encrypted-data"})
}

func TestThePresetForDotNetWarnsOfAnECDSAKey(t *testing.T) {
	s := start(t)
	warningsOf := func(change admin.PartyChange) string {
		s.warned()
		OK(t, failure(s.ChangeParty(s.atShell(), ststest.PlainRP, change)))
		return s.warned()
	}
	Equal(t, warningsOf(admin.PartyChange{Preset: "dotnet"}), "")
	OK(t, s.RotateKey(s.atShell(), admin.Rotation{Type: "ecdsa"}))
	Contains(t, warningsOf(admin.PartyChange{Preset: "dotnet"}), "is ECDSA", "sts key retire")
	Equal(t, warningsOf(admin.PartyChange{Preset: "cxf"}), "")
}

func TestTheDoctorListsOlderRecordsUntilTheAdminChoosesAKeyReference(t *testing.T) {
	for _, choice := range []string{"thumbprint", "certificate"} {
		s := start(t)
		added, err := s.AddParty(s.atShell(), "urn:new", admin.PartyChange{EncryptionCertificate: new(pem(t, "rp"))})
		OK(t, err)
		Equal(t, added.KeyReference, "thumbprint")
		older, err := s.ChangeParty(s.atShell(), ststest.EncryptedRP, admin.PartyChange{Lifetime: new("1h")})
		OK(t, err)
		Equal(t, older.KeyReference, "certificate")
		Contains(t, s.findings(), "`sts rp update "+ststest.EncryptedRP+" --key-reference thumbprint`")
		Lacks(t, s.findings(), "urn:new", ststest.PlainRP)

		OK(t, failure(s.ChangeParty(s.atShell(), ststest.EncryptedRP, admin.PartyChange{KeyReference: &choice})))
		Lacks(t, s.findings(), "--key-reference")
	}
}
