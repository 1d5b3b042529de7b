package attrprofile_test

import (
	"testing"

	"example.com/cardbridge/claims"
	. "example.com/cardbridge/internal/testenv"
	"example.com/cardbridge/internal/wire/attrprofile"
	"example.com/cardbridge/internal/xml/ns"
)

func TestClaimsThatAProfileCannotWrite(t *testing.T) {
	const uuid = "6c9d0ec8-dd2d-11cc-abdd-080009353559"
	const dce = string(ns.DCE) + ":"
	for _, c := range []struct {
		profile attrprofile.Profile
		claim   string
		values  []string
		want    string
	}{
		{attrprofile.Basic, "https://corp.test/team", []string{"a"}, "renames it to a plain name"},
		{attrprofile.X500, "team", []string{"a"}, "needs a URI"},
		{attrprofile.DCE, dce + "groups", []string{uuid, "staff"}, "must have UUIDs"},
		{attrprofile.DCE, dce + "realm", []string{uuid, uuid}, "must have one value"},
		{attrprofile.DCE, dce + "principal", []string{uuid, uuid}, "must have one value"},
		{attrprofile.DCE, dce + "primary-group", nil, "must have one value"},
		{attrprofile.DCE, dce + "foreign-groups", []string{uuid}, "needs a realm"},
	} {
		t.Run(c.claim, func(t *testing.T) {
			var set claims.Set
			set.Add(c.claim, c.values...)
			_, err := c.profile.Apply(set)
			Fails(t, err, c.claim, c.want)
		})
	}
}
