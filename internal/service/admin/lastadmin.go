package admin

import (
	"context"
	"errors"
	"reflect"
	"slices"

	"example.com/cardbridge/internal/core/model"
)

// ErrLastAdmin refuses a change after which nobody could use the console or the API.
var ErrLastAdmin = errors.New("that would lock the last admin out; first make another admin who can sign in")

const lastAdminWarning = "no admin stored here can sign in to the console now; " +
	"`sts user update NAME --admin` makes one"

// adminStanding is how much the best placed of the stored admins can do.
type adminStanding int

const (
	noAdmin adminStanding = iota
	// adminEnabled has no credential that is known here. It may still sign in by the Kerberos realm.
	adminEnabled
	adminWithAPIToken
	adminCanSignIn
)

// adminAccess is the ways into the console and the API at one moment.
type adminAccess struct {
	stored adminStanding
	// directories are those with an admin group. Nobody here knows whether the group has members.
	directories []model.Directory
	// callerDirectory is the one of them that the caller is an admin of, which shows that it has a member.
	callerDirectory *model.Directory
}

// keepingAnAdmin makes a change, unless it locks the last admin out. It compares the ways in before and after
// the change, in the same transaction, so that it holds for any change and for concurrent ones.
func (s *Service) keepingAnAdmin(ctx context.Context, change func(context.Context) error) error {
	return s.atomically(ctx, func(ctx context.Context) error {
		before, err := s.adminAccess(ctx)
		if err != nil {
			return err
		}
		if err := change(ctx); err != nil {
			return err
		}
		after, err := s.adminAccess(ctx)
		if err != nil {
			return err
		}
		if locksOut(before, after) {
			return refuseUnlessAtShell(ctx, ErrLastAdmin, lastAdminWarning)
		}
		return nil
	})
}

func locksOut(before, after adminAccess) bool {
	if after.stored == adminCanSignIn {
		return false
	}
	if before.callerDirectory != nil {
		return !reflect.DeepEqual(before.callerDirectory, after.callerDirectory)
	}
	// Any change to a directory can shut its admins out: its address, its filter, its group.
	for _, old := range before.directories {
		if !slices.ContainsFunc(after.directories, func(d model.Directory) bool { return reflect.DeepEqual(d, old) }) {
			return true
		}
	}
	return after.stored < before.stored
}

func (s *Service) adminAccess(ctx context.Context) (adminAccess, error) {
	stored, err := s.storedAdminStanding(ctx)
	if err != nil {
		return adminAccess{}, err
	}
	directories, err := s.Store.Directories().All(ctx)
	if err != nil {
		return adminAccess{}, err
	}
	access := adminAccess{stored: stored}
	access.directories = slices.DeleteFunc(directories, func(d model.Directory) bool { return d.AdminGroup == "" })

	caller := callerOf(ctx).Account
	home, _, _ := model.SplitDirectoryID(caller.ID)
	i := slices.IndexFunc(access.directories, func(d model.Directory) bool { return d.Name == home })
	if i < 0 {
		return access, nil
	}
	// A stored user of the same name would hide the caller's account.
	_, err = s.Store.User(ctx, caller.Name)
	if errors.Is(err, ErrNotFound) {
		access.callerDirectory = &access.directories[i]
		return access, nil
	}
	return access, err
}

func (s *Service) storedAdminStanding(ctx context.Context) (adminStanding, error) {
	admins, err := s.Store.Admins(ctx)
	if err != nil {
		return noAdmin, err
	}
	apiTokens, err := s.Store.APITokens().All(ctx)
	if err != nil {
		return noAdmin, err
	}
	keytab, err := s.Store.Keytab(ctx)
	if err != nil {
		return noAdmin, err
	}
	best := noAdmin
	for _, user := range admins {
		isTheirs := func(token model.APIToken) bool { return token.UserID == user.ID && s.inForce(token) }
		switch {
		case user.Disabled:
		case s.canOpenConsole(user, keytab != nil):
			return adminCanSignIn, nil
		case slices.ContainsFunc(apiTokens, isTheirs):
			best = adminWithAPIToken
		default:
			best = max(best, adminEnabled)
		}
	}
	return best, nil
}

// canOpenConsole leaves out digest secrets, cards and links to other issuers, which the console does not take.
func (s *Service) canOpenConsole(user model.User, hasKeytab bool) bool {
	isCurrent := func(certificate model.Certificate) bool { return s.Now().Before(certificate.NotAfter) }
	return user.PasswordHash != "" ||
		slices.ContainsFunc(user.Certificates, isCurrent) ||
		hasKeytab && len(user.LinkedAt(model.KerberosAuthority)) > 0
}
