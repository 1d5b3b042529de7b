package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/core/claimrules"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
)

// editList refuses to remove what is not there, since a typo would leave it in force.
func editList[T ~string](list, add, remove []T) ([]T, error) {
	for _, item := range remove {
		i := slices.Index(list, item)
		if i < 0 {
			return nil, fmt.Errorf("cannot remove %s, which is not on the list", claims.ShortName(string(item)))
		}
		list = slices.Delete(list, i, i+1)
	}
	for _, item := range add {
		if !slices.Contains(list, item) {
			list = append(list, item)
		}
	}
	return list, nil
}

func ruleFlag() cli.Flag {
	return listFlag("rule", "add a claim `RULE`: rename, constant, filter, map, require or preset")
}

func removeRulesFlag() cli.Flag {
	return switchFlag("remove-rules", "remove the rules that it has so far")
}

func rulesFlag(c *cli.Context) ([]claimrules.Rule, error) {
	var list []claimrules.Rule
	for _, text := range c.StringSlice("rule") {
		rule, err := claimrules.Parse(text)
		if err != nil {
			return nil, usagef(c, "--rule: %v", err)
		}
		list = append(list, rule)
	}
	return list, nil
}

func editRules(c *cli.Context, list, added []claimrules.Rule) []claimrules.Rule {
	if c.Bool("remove-rules") {
		return added
	}
	return append(list, added...)
}

func quirkFlag() cli.Flag {
	return listFlag("quirk", "turn on a `QUIRK`: bare-rstr, key-size-in-bytes, line-feeds or vmware-shape")
}

func removeQuirkFlag() cli.Flag { return listFlag("remove-quirk", "turn off a `QUIRK`") }

func editQuirks(c *cli.Context, list []model.Quirk) ([]model.Quirk, error) {
	parse := func(text string) model.Quirk { return model.Quirk(strings.ToLower(text)) }
	return editList(list, lists.Map(c.StringSlice("quirk"), parse), lists.Map(c.StringSlice("remove-quirk"), parse))
}

// userNamesFlag takes only existing users, or a right would wait for whoever gets the name.
func userNamesFlag(c *cli.Context, db *store.Store, flag string) (names []string, err error) {
	for _, name := range c.StringSlice(flag) {
		user, err := db.User(c.Context, name)
		if err != nil {
			return nil, hintIf(err, store.ErrNotFound, listUsersHint)
		}
		names = append(names, user.Name)
	}
	return names, nil
}

// partiesFlag takes only registered relying parties, since a typo would shut everyone out.
func partiesFlag(c *cli.Context, db *store.Store) (entityIDs []string, err error) {
	for _, name := range c.StringSlice("rp") {
		party, err := db.RelyingParties().Get(c.Context, name)
		if err != nil {
			return nil, hintIf(err, store.ErrNotFound, listPartiesHint)
		}
		entityIDs = append(entityIDs, party.EntityID)
	}
	return entityIDs, nil
}

// editParties never empties a list by removal, because an empty list admits all.
func editParties(c *cli.Context, list, added []string) ([]string, error) {
	if c.Bool("any-rp") {
		list = nil
	}
	list, err := editList(list, added, c.StringSlice("remove-rp"))
	if err == nil && len(list) == 0 && c.IsSet("remove-rp") {
		err = errors.New("with no relying party listed it could reach all of them; if you mean that, use --any-rp")
	}
	return list, err
}

func partyLimitFlags() []cli.Flag {
	return []cli.Flag{listFlag("remove-rp", "stop it reaching this `ENTITY_ID`"), switchFlag("any-rp", "let it reach every relying party")}
}

func orAll(parties []string) []string {
	return append(slices.Clone(parties), when(len(parties) == 0, "(all)"))
}
