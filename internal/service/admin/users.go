package admin

import (
	"context"
	"strings"
	"time"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/secrets/password"
)

// A User is an account without its secrets.
type User struct {
	Name         string        `json:"name"`
	HasPassword  bool          `json:"has_password"`
	Certificates []Certificate `json:"certificates"`
	Admin        bool          `json:"admin"`
	// Directory is where the user lives, if not here.
	Directory       string            `json:"directory,omitempty"`
	Disabled        bool              `json:"disabled"`
	Algorithms      algorithm.Profile `json:"algorithms"`
	Claims          claims.Set        `json:"claims"`
	Created         time.Time         `json:"created"`
	Links           []model.Link      `json:"links"`
	Quirks          []string          `json:"quirks"`
	HasDigestSecret bool              `json:"has_digest_secret"`
	// DigestSecret is set only when it has just been made.
	DigestSecret string `json:"digest_secret,omitempty"`
}

// ViewUser describes a user.
func ViewUser(u model.User) User {
	return User{
		Name: u.Name, Admin: u.Admin, Directory: u.Directory, HasPassword: u.PasswordHash != "", Certificates: lists.Map(u.Certificates, ViewCertificate), Disabled: u.Disabled, Algorithms: u.Algorithms,
		Claims: u.Claims, Created: u.Created, Links: lists.OrEmpty(u.Links), Quirks: quirkNames(u.Quirks), HasDigestSecret: u.DigestSecret != "",
	}
}

// SignIn lists the ways in which the user can sign in.
func (v User) SignIn() string {
	ways := strings.Fields(when(v.HasPassword, "password ") + when(len(v.Certificates) > 0, "certificate ") + when(v.HasDigestSecret, "digest ") + when(len(v.Links) > 0, "link ") + when(v.Directory != "", "directory"))
	if v.Disabled {
		return "disabled"
	} else if len(ways) == 0 {
		return "no credential"
	}
	return strings.Join(ways, ", ")
}

// A UserChange replaces the fields that it has.
type UserChange struct {
	// Password is "" to remove it.
	Password *string `json:"password,omitempty"`
	// Claims may be named by their short names.
	Claims   *claims.Set `json:"claims,omitempty"`
	Admin    *bool       `json:"admin,omitempty"`
	Disabled *bool       `json:"disabled,omitempty"`
}

// editor hashes the password beforehand, so that no transaction waits for that.
func (c UserChange) editor() (edit func(*model.User) error, err error) {
	var hash *string
	if c.Password != nil {
		hash = new("")
		if *c.Password != "" {
			*hash, err = password.Hash(*c.Password)
		}
	}
	return func(user *model.User) error {
		set(&user.PasswordHash, hash)
		set(&user.Admin, c.Admin)
		set(&user.Disabled, c.Disabled)
		return setParsed(&user.Claims, c.Claims, withFullNames)
	}, store.Invalid(err)
}

func withFullNames(given claims.Set) (full claims.Set, err error) {
	for name, values := range given.All() {
		claimType, err := claims.ParseType(name)
		if err != nil {
			return full, err
		}
		full.Add(claimType, values...)
	}
	return full, nil
}

// AddUser adds a user.
func (s *Service) AddUser(ctx context.Context, name string, change UserChange) (User, error) {
	user := model.NewUser(name, s.Now())
	edit, err := change.editor()
	if err == nil {
		err = edit(&user)
	}
	if err == nil {
		err = s.Store.AddUser(ctx, user)
	}
	return ViewUser(user), err
}

// ChangeUser changes a user who is stored here.
func (s *Service) ChangeUser(ctx context.Context, name string, change UserChange) (User, error) {
	edit, err := change.editor()
	if err == nil {
		err = s.Store.UpdateUser(ctx, name, edit)
	}
	if err != nil {
		return User{}, err
	}
	return s.User(ctx, name)
}

// User returns a user, from the store or from a directory.
func (s *Service) User(ctx context.Context, name string) (User, error) {
	account, err := s.Accounts.ByName(ctx, name)
	return ViewUser(account.User), err
}

// FindUsers returns part of the stored users whose names contain text.
func (s *Service) FindUsers(ctx context.Context, text string, page store.Page) ([]User, error) {
	users, err := s.Store.FindUsers(ctx, text, page)
	return lists.Map(users, ViewUser), err
}
