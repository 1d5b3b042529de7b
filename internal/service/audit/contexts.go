package audit

import (
	"log/slog"
	"time"

	"example.com/cardbridge/internal/core/model"
)

// ContextMade logs a security context that was issued or renewed.
func (t Trail) ContextMade(caller model.Principal, identifier string, expires time.Time) {
	t.log.callers.Served(t.request)
	t.Line(slog.LevelInfo, "security context issued", Clipped("user", caller.Name),
		slog.String("sign_in", string(caller.SignIn)), Clipped("context", identifier), slog.Time("expires", expires))
}

// ContextCancelled logs the end of a security context.
func (t Trail) ContextCancelled(caller model.Principal, identifier string) {
	t.Line(slog.LevelInfo, "security context cancelled", Clipped("user", caller.Name), Clipped("context", identifier))
}
