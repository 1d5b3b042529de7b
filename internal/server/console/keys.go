package console

import "example.com/cardbridge/internal/service/admin"

func (v *visit) keys() error { return v.showKeys("") }

func (v *visit) showKeys(newToken string) error {
	keys, err := v.service.Keys(v.ctx)
	if err != nil {
		return err
	}
	tokens, err := v.service.APITokens(v.ctx)
	if err != nil {
		return err
	}
	return render(v, "keys", struct {
		Keys     []admin.Key
		Waiting  bool
		Tokens   []admin.APIToken
		NewToken string
	}{keys, keys[len(keys)-1].State == admin.NextKey, tokens, newToken})
}

func (v *visit) rotateKey() error {
	return v.stay(v.service.RotateKey(v.ctx, admin.Rotation{Type: v.form("type"), After: v.form("after")}))
}

func (v *visit) retireKey() error { return v.stay(v.service.RetireKey(v.ctx, v.form("key"), false)) }

func (v *visit) addAPIToken() error {
	wanted := admin.APIToken{Name: v.form("name"), User: v.login.User.Name, MetricsOnly: *v.ticked("metrics-only")}
	token, err := v.service.AddAPIToken(v.ctx, wanted)
	if err != nil {
		return err
	}
	return v.showKeys(token.Token) // Not by a redirect, whose address would be logged.
}

func (v *visit) revokeAPIToken() error {
	return v.stay(v.service.RemoveAPIToken(v.ctx, v.form("token")))
}
