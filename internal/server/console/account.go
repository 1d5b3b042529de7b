package console

import (
	"errors"
	"fmt"
	"log/slog"
	"unicode/utf8"

	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/server/audit"
	"example.com/cardbridge/internal/server/peer"
	"example.com/cardbridge/internal/server/session"
	"example.com/cardbridge/internal/service/admin"
	"example.com/cardbridge/internal/service/authn"
)

const minPasswordLength = 8

func (v *visit) checkPassword(password string) (model.Principal, error) {
	config, err := v.Registry.Current(v.ctx)
	if err != nil {
		return model.Principal{}, err
	}
	principal, err := v.Authenticator.Password(v.ctx, config.Settings, authn.Login{Name: v.login.User.Name, Password: password, Address: peer.Address(v.r)})
	if failure, failed := errors.AsType[*authn.Failure](err); failed {
		v.Audit.For(v.r).Refused(audit.Refusal{Fault: "FailedAuthentication", Err: err}, slog.String("operation", "change password"))
		err = admin.Invalid(failure.ForCaller("the current password was not accepted"))
	}
	return principal, err
}

func (v *visit) account() error {
	owned, err := v.service.CardsOfHolder(v.ctx, v.login.UserID)
	if err != nil {
		return err
	}
	faces, err := v.faces(owned)
	if err != nil {
		return err
	}
	return render(v, "account", struct {
		Cards     []face
		Directory string
	}{faces, v.login.User.Directory})
}

// changePassword ends the user's other sessions, and starts this one anew.
func (v *visit) changePassword() error {
	name, wanted := v.login.User.Name, v.r.PostFormValue("new")
	switch {
	case v.login.User.Directory != "":
		return admin.Invalid(errors.New("your password is kept in the directory; change it there"))
	case wanted != v.r.PostFormValue("again"):
		return admin.Invalid(errors.New("the two new passwords differ"))
	case utf8.RuneCountInString(wanted) < minPasswordLength:
		return admin.Invalid(fmt.Errorf("the new password needs at least %d characters", minPasswordLength))
	}
	principal, err := v.checkPassword(v.r.PostFormValue("current"))
	if err == nil {
		_, err = v.service.ChangeUser(v.ctx, name, admin.UserChange{Password: &wanted})
	}
	if err == nil {
		_, err = session.Start(v.Node, v.w, v.r, principal, nil)
	}
	return v.done(err, "/account/")
}
