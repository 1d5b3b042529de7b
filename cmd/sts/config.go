package main

import (
	"github.com/urfave/cli/v2"

	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/core/settings"
	"example.com/cardbridge/internal/data/store"
)

func configCommand() *cli.Command {
	return &cli.Command{
		Name:  "config",
		Usage: "read and change settings",
		Subcommands: []*cli.Command{
			{Name: "list", Usage: "show all settings", Flags: stateFlags(), Action: withStore(listSettings)},
			{Name: "get", Usage: "show one setting", ArgsUsage: "KEY", Flags: stateFlags(), Action: withStore(getSetting)},
			{Name: "set", Usage: "change one setting", ArgsUsage: "KEY VALUE", Flags: stateFlags(), Action: withStore(setSetting)},
		},
	}
}

type settingView struct {
	Key     string `json:"key"`
	Value   string `json:"value"`
	Default string `json:"default"`
	Help    string `json:"help"`
}

func viewSetting(key settings.Key, s settings.Settings) settingView {
	return settingView{key.Name, key.Get(s), key.Default, key.Help}
}

func listSettings(c *cli.Context, db *store.Store) error {
	s, err := db.Settings(c.Context)
	if err != nil {
		return err
	}
	views := lists.Map(settings.Keys(), func(key settings.Key) settingView { return viewSetting(key, s) })
	return render(c, views, func(t *table) {
		t.row("KEY", "VALUE", "MEANING")
		for _, v := range views {
			t.row(v.Key, v.Value, v.Help)
		}
	})
}

func getSetting(c *cli.Context, db *store.Store) error {
	key, err := settings.Lookup(c.Args().First())
	if err != nil {
		return err
	}
	s, err := db.Settings(c.Context)
	if err != nil {
		return err
	}
	view := viewSetting(key, s)
	return render(c, view, func(t *table) { t.row(view.Value) })
}

func setSetting(c *cli.Context, db *store.Store) error {
	if err := db.SetSettings(c.Context, settings.Value{Name: c.Args().First(), Text: c.Args().Get(1)}); err != nil {
		return err
	}
	return getSetting(c, db)
}
