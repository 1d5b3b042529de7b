package store

import (
	"context"
	"database/sql"
)

// prepared is a querier for the few queries that every token needs, since SQLite would parse each again.
type prepared struct{ *Store }

func (p prepared) QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error) {
	if p.postgres { // pgx has its own cache.
		return p.db.QueryContext(ctx, query, args...)
	}
	kept, found := p.statements.Load(query)
	if !found {
		statement, err := p.db.PrepareContext(ctx, query)
		if err != nil {
			return nil, err
		}
		kept, _ = p.statements.LoadOrStore(query, statement)
	}
	// These readers never wait for a lock, and watching ctx would cost two goroutines each.
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return kept.(*sql.Stmt).QueryContext(context.WithoutCancel(ctx), args...) // Nothing else is stored.
}

func (p prepared) ExecContext(ctx context.Context, query string, args ...any) (sql.Result, error) {
	return p.writer.ExecContext(ctx, query, args...)
}

// number runs a query for one integer.
func (p prepared) number(ctx context.Context, query string, args ...any) (int64, error) {
	all, err := collect(ctx, p, func(rows *sql.Rows) (number int64, err error) {
		err = rows.Scan(&number)
		return number, err
	}, query, args...)
	if err != nil {
		return 0, err
	}
	if len(all) == 0 {
		return 0, sql.ErrNoRows
	}
	return all[0], nil
}
