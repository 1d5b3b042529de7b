package main

import (
	"strings"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/algorithm"
	"example.com/cardbridge/internal/model"
	"example.com/cardbridge/internal/rules"
	"example.com/cardbridge/internal/settings"
	"example.com/cardbridge/internal/store"
)

const listPartiesHint = "`sts rp list` shows the relying parties"

func rpCommand() *cli.Command {
	const id = "ENTITY_ID"
	return &cli.Command{
		Name:  "rp",
		Usage: "manage the relying parties that tokens are issued for",
		Subcommands: []*cli.Command{
			{Name: "add", Usage: "register a relying party", ArgsUsage: id, Flags: stateFlags(partyFlags()...), Action: withStore(addParty)},
			{Name: "list", Usage: "list the relying parties", Flags: stateFlags(), Action: withStore(listParties)},
			{Name: "show", Usage: "show a relying party", ArgsUsage: id, Flags: stateFlags(), Action: withStore(showParty)},
			{Name: "update", Usage: "change a relying party", ArgsUsage: id, Flags: stateFlags(partyUpdateFlags()...), Action: withStore(updateParty)},
			{Name: "remove", Usage: "remove a relying party", ArgsUsage: id, Flags: stateFlags(), Action: withStore(removeParty)},
			{
				Name: "explain", Usage: "show the token that a user would get, and why", ArgsUsage: id, Action: withStore(explainParty),
				Flags: stateFlags(textFlag("user", "the user's `NAME`")),
			},
		},
	}
}

func addParty(c *cli.Context, db *store.Store) error {
	edit, err := readPartyEdit(c, db)
	if err != nil {
		return err
	}
	party := model.RelyingParty{EntityID: c.Args().First()}
	if err := edit.apply(&party); err != nil {
		return err
	}
	if err := db.RelyingParties().Add(c.Context, party); err != nil {
		return hintIf(err, store.ErrAlreadyExists, "change it with `sts rp update`; host case and a trailing slash do not make a new one")
	}
	return showParty(c, db)
}

func updateParty(c *cli.Context, db *store.Store) error {
	edit, err := readPartyEdit(c, db)
	if err != nil {
		return err
	}
	if err := db.RelyingParties().Update(c.Context, c.Args().First(), edit.apply); err != nil {
		return hintIf(err, store.ErrNotFound, listPartiesHint)
	}
	return showParty(c, db)
}

func removeParty(c *cli.Context, db *store.Store) error {
	if err := db.RelyingParties().Remove(c.Context, c.Args().First()); err != nil {
		return hintIf(err, store.ErrNotFound, listPartiesHint)
	}
	return renderRemoved(c, c.Args().First())
}

type partyView struct {
	EntityID              string            `json:"entity_id"`
	Release               []string          `json:"release"`
	TokenType             string            `json:"token_type"`
	Lifetime              string            `json:"lifetime"`
	Encrypt               bool              `json:"encrypt"`
	EncryptionCertificate *certificateView  `json:"encryption_certificate"`
	PinEncryption         bool              `json:"pin_encryption_cert"`
	Algorithms            algorithm.Profile `json:"algorithms"`
	RequireProof          bool              `json:"require_proof"`
	NeedsName             bool              `json:"needs_name"`
	SigningCertificates   []certificateView `json:"signing_certificates"`
	ReplyURLs             []string          `json:"reply_urls"`
	Rules                 []string          `json:"rules"`
	ActAs                 []string          `json:"act_as"`
	OnBehalfOf            []string          `json:"on_behalf_of"`
	Quirks                []string          `json:"quirks"`
}

func viewParty(p model.RelyingParty) partyView {
	v := partyView{
		EntityID:            p.EntityID,
		Release:             orEmpty(p.Release),
		TokenType:           formatName(p.Version),
		Lifetime:            when(p.Lifetime != 0, settings.FormatDuration(p.Lifetime)),
		Encrypt:             !p.PlainTokens,
		PinEncryption:       p.PinEncryption,
		Algorithms:          p.Algorithms,
		RequireProof:        p.RequireProof,
		NeedsName:           p.NeedsName,
		SigningCertificates: mapped(p.SigningCertificates, viewCertificate),
		ReplyURLs:           orEmpty(p.ReplyURLs),
		Rules:               mapped(p.Rules, rules.Rule.String),
		ActAs:               orEmpty(p.ActAs),
		OnBehalfOf:          orEmpty(p.OnBehalfOf),
		Quirks:              quirkNames(p.Quirks),
	}
	if p.EncryptionCertificate.Certificate != nil {
		v.EncryptionCertificate = new(viewCertificate(p.EncryptionCertificate))
	}
	return v
}

func (v partyView) encryption() string {
	switch {
	case !v.Encrypt:
		return "off"
	case v.EncryptionCertificate == nil:
		return "no key"
	}
	return "on"
}

func (v partyView) released() []string {
	if len(v.Release) == 0 {
		return []string{"name"}
	}
	return shortNames(v.Release)
}

func listParties(c *cli.Context, db *store.Store) error {
	parties, err := db.RelyingParties().All(c.Context)
	if err != nil {
		return err
	}
	views := mapped(parties, viewParty)
	return render(c, views, func(t *table) {
		t.row("ENTITY ID", "TOKEN", "ENCRYPTION", "RELEASE")
		for _, v := range views {
			t.row(v.EntityID, v.TokenType, v.encryption(), strings.Join(v.released(), ", "))
		}
	})
}

func showParty(c *cli.Context, db *store.Store) error {
	party, err := db.RelyingParties().Get(c.Context, c.Args().First())
	if err != nil {
		return hintIf(err, store.ErrNotFound, listPartiesHint)
	}
	v := viewParty(party)
	return render(c, v, func(t *table) {
		t.field("Relying party", v.EntityID)
		t.field("Release", v.released()...)
		t.field("Token type", v.TokenType)
		t.field("Lifetime", v.Lifetime)
		t.field("Encryption", v.encryption())
		if v.EncryptionCertificate != nil {
			t.field("Encryption certificate", v.EncryptionCertificate.String()+when(v.PinEncryption, " (pinned)"))
		}
		t.field("Algorithms", v.Algorithms.String())
		t.field("Requires", when(v.RequireProof, "proof of asymmetric keys"), when(v.NeedsName, "a name identifier in card tokens"))
		t.field("Signing certificates", mapped(v.SigningCertificates, certificateView.String)...)
		t.field("Reply URLs", v.ReplyURLs...)
		t.field("Rules", v.Rules...)
		t.field("ActAs", v.ActAs...)
		t.field("OnBehalfOf", v.OnBehalfOf...)
		t.field("Quirks", v.Quirks...)
	})
}
