// Package admin is what admins can do and see. The command line, the console
// and the JSON API all go through it, or through the store's own checked
// edits, so they share one set of rules and one audit trail.
package admin

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"example.com/cardbridge/internal/base/algorithm"
	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/accounts"
	"example.com/cardbridge/internal/data/registry"
	"example.com/cardbridge/internal/data/store"
)

// A Service administers one installation. Its errors for a wrong request are
// store.ErrNotFound, store.ErrAlreadyExists and store.InvalidError.
type Service struct {
	Store    *store.Store
	Registry *registry.Registry
	Accounts *accounts.Accounts
	Now      func() time.Time
}

// New returns a Service for a program that is not the server.
func New(db *store.Store) *Service {
	config := registry.New(db)
	return &Service{Store: db, Registry: config, Accounts: accounts.New(db, config), Now: time.Now}
}

// StatusOf returns the HTTP status for an error of a Service.
func StatusOf(err error) int {
	switch _, invalid := errors.AsType[store.InvalidError](err); {
	case errors.Is(err, store.ErrNotFound):
		return http.StatusNotFound
	case errors.Is(err, store.ErrAlreadyExists):
		return http.StatusConflict
	case invalid:
		return http.StatusBadRequest
	}
	return http.StatusServiceUnavailable
}

func invalidf(format string, args ...any) error { return store.Invalid(fmt.Errorf(format, args...)) }

// set assigns a field of a change that was given.
func set[T any](target, given *T) {
	if given != nil {
		*target = *given
	}
}

// setParsed is set for a field that is given as text.
func setParsed[Text, T any](target *T, given *Text, parse func(Text) (T, error)) (err error) {
	if given != nil {
		*target, err = parse(*given)
	}
	return store.Invalid(err)
}

// each turns a parser of one item into a parser of lists.
func each[T any](parse func(string) (T, error)) func([]string) ([]T, error) {
	return func(texts []string) (all []T, err error) {
		for _, text := range texts {
			item, err := parse(text)
			if err != nil {
				return nil, err
			}
			all = append(all, item)
		}
		return all, nil
	}
}

func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

func quirkNames(quirks []model.Quirk) []string {
	return lists.Map(quirks, func(quirk model.Quirk) string { return string(quirk) })
}

func parseAlgorithms(text string) (profile algorithm.Profile, err error) {
	err = profile.UnmarshalText([]byte(strings.ToLower(text)))
	return profile, err
}
