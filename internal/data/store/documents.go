package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"
)

// A querier is a database or a transaction.
type querier interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
	ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error)
}

// collect runs a query and returns what scan makes of each row.
func collect[T any](
	ctx context.Context, q querier, scan func(*sql.Rows) (T, error), query string, args ...any,
) ([]T, error) {
	if !storable(args) {
		return nil, nil
	}
	rows, err := q.QueryContext(ctx, query, args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	var all []T
	for rows.Next() {
		value, err := scan(rows)
		if err != nil {
			return nil, err
		}
		all = append(all, value)
	}
	return all, rows.Err()
}

// storable keeps text that no row can have away from PostgreSQL, whose error would pass for an outage.
func storable(args []any) bool {
	return !slices.ContainsFunc(args, func(arg any) bool {
		text, _ := arg.(string)
		return !utf8.ValidString(text) || strings.ContainsRune(text, 0)
	})
}

// documents runs a query for one column of JSON.
func documents[T any](ctx context.Context, q querier, query string, args ...any) ([]T, error) {
	return collect(ctx, q, func(rows *sql.Rows) (value T, err error) {
		var text []byte
		if err := rows.Scan(&text); err != nil {
			return value, err
		}
		err = json.Unmarshal(text, &value)
		return value, err
	}, query, args...)
}

// document is documents for one row. what names it in ErrNotFound.
func document[T any](ctx context.Context, q querier, what, query string, args ...any) (T, error) {
	all, err := documents[T](ctx, q, query, args...)
	if err == nil && len(all) == 0 {
		err = fmt.Errorf("%s: %w", what, ErrNotFound)
	}
	if err != nil {
		var none T
		return none, err
	}
	return all[0], nil
}

// changeRow runs a statement. If that touches no row, the error is otherwise, with what in front to name the record.
func changeRow(ctx context.Context, q querier, what string, otherwise error, statement string, args ...any) error {
	if !storable(args) {
		return fmt.Errorf("%s: %w", what, ErrNotFound)
	}
	result, err := q.ExecContext(ctx, statement, args...)
	if err != nil {
		return err
	}
	count, err := result.RowsAffected()
	if err == nil && count == 0 {
		err = fmt.Errorf("%s: %w", what, otherwise)
	}
	return err
}

// validated returns the JSON of a record that meets its own rules.
func validated(record interface{ Validate() error }) (string, error) {
	if err := record.Validate(); err != nil {
		return "", Invalid(err)
	}
	text, err := json.Marshal(record)
	return string(text), err
}

// edited lets change edit a record, and returns its JSON if it is still valid.
func edited[T interface{ Validate() error }](record *T, change func(*T) error) (string, error) {
	if err := change(record); err != nil {
		return "", Invalid(err)
	}
	return validated(*record)
}
