package admin

import (
	"errors"
	"fmt"
	"net/http"

	"example.com/cardbridge/internal/data/store"
)

// The errors for the record that a request is about.
var (
	ErrNotFound      = store.ErrNotFound
	ErrAlreadyExists = store.ErrAlreadyExists
)

// Invalid marks err, unless it is nil, as the fault of whoever asked for a change.
func Invalid(err error) error { return store.Invalid(err) }

func invalidf(format string, args ...any) error { return Invalid(fmt.Errorf(format, args...)) }

// A FieldError is a value in a change that cannot be read at all, whatever the record.
type FieldError struct {
	// Field is the name in JSON, without any add_ in front.
	Field string
	Err   error
}

func (e *FieldError) Error() string { return e.Err.Error() }

func (e *FieldError) Unwrap() error { return e.Err }

func unreadable(field string, err error) error { return Invalid(&FieldError{Field: field, Err: err}) }

// StatusOf returns the HTTP status for an error of a Service.
func StatusOf(err error) int {
	_, invalid := errors.AsType[store.InvalidError](err)
	switch {
	case errors.Is(err, ErrNotFound):
		return http.StatusNotFound
	case errors.Is(err, ErrAlreadyExists):
		return http.StatusConflict
	case invalid:
		return http.StatusBadRequest
	}
	return http.StatusServiceUnavailable
}
