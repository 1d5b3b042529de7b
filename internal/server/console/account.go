package console

import (
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"path"
	"strings"
	"unicode/utf8"

	"example.com/cardbridge/internal/admin"
	"example.com/cardbridge/internal/authn"
	"example.com/cardbridge/internal/model"
	"example.com/cardbridge/internal/server/audit"
	"example.com/cardbridge/internal/server/peer"
	"example.com/cardbridge/internal/server/session"
	"example.com/cardbridge/internal/store"
	"example.com/cardbridge/internal/web"
)

const minPasswordLength = 8

func (c *console) showSignIn(w http.ResponseWriter, r *http.Request) {
	web.Render(w, pages, http.StatusOK, "sign-in", frameOf(&visit{r: r}, ""))
}

func (c *console) signIn(w http.ResponseWriter, r *http.Request) {
	v := &visit{console: c, w: w, r: r, ctx: r.Context()}
	user, err := v.checkPassword(v.form("username"), r.PostFormValue("password"))
	if err == nil {
		err = session.Start(c.Node, w, r, user)
	}
	if _, wrong := errors.AsType[store.InvalidError](err); wrong {
		v.failure = err
		web.Render(w, pages, http.StatusUnauthorized, "sign-in", frameOf(v, ""))
		return
	} else if err != nil {
		c.Unavailable(w, r, err)
		return
	}
	c.Audit.For(r).Line(slog.LevelInfo, "signed in", audit.Clipped("user", user.Name))
	http.Redirect(w, r, ownPage(v.query("next"), user), http.StatusSeeOther)
}

// ownPage keeps the sign-in from being a redirect to anywhere.
func ownPage(wanted string, user model.User) string {
	u, err := url.Parse(wanted)
	switch {
	case err == nil && (strings.HasPrefix(path.Clean(u.Path), "/admin") && user.Admin || u.Path == "/account/"):
		return (&url.URL{Path: u.Path, RawQuery: u.RawQuery}).String()
	case user.Admin:
		return "/admin/"
	}
	return "/account/"
}

func (v *visit) checkPassword(name, password string) (model.User, error) {
	config, err := v.Registry.Current(v.ctx)
	if err != nil {
		return model.User{}, err
	}
	principal, err := v.Authenticator.Password(v.ctx, config.Settings, authn.Login{Name: name, Password: password, Address: peer.Address(v.r)})
	if failure, failed := errors.AsType[*authn.Failure](err); failed {
		v.Audit.For(v.r).Refused(audit.Refusal{Fault: "FailedAuthentication", Err: err}, slog.String("operation", "sign-in"))
		return model.User{}, store.Invalid(failure.ForCaller("the user name or password was not accepted"))
	} else if err != nil {
		return model.User{}, err
	}
	account, err := v.Accounts.ByID(v.ctx, principal.UserID)
	return account.User, err
}

func (v *visit) signOut() error {
	if err := session.End(v.Node, v.w, v.r); err != nil {
		return err
	}
	http.Redirect(v.w, v.r, "/account/sign-in", http.StatusSeeOther)
	return nil
}

func (v *visit) account() error {
	owned, err := v.Store.CardsOf(v.ctx, v.login.UserID)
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
		return store.Invalid(errors.New("your password is kept in the directory; change it there"))
	case wanted != v.r.PostFormValue("again"):
		return store.Invalid(errors.New("the two new passwords differ"))
	case utf8.RuneCountInString(wanted) < minPasswordLength:
		return store.Invalid(fmt.Errorf("the new password needs at least %d characters", minPasswordLength))
	}
	if _, err := v.checkPassword(name, v.r.PostFormValue("current")); err != nil {
		return err
	}
	if _, err := v.service.ChangeUser(v.ctx, name, admin.UserChange{Password: &wanted}); err != nil {
		return err
	}
	user, err := v.Store.User(v.ctx, name)
	if err == nil {
		err = session.Start(v.Node, v.w, v.r, user)
	}
	return v.done(err, "/account/")
}
