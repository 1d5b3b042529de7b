// Package contexts keeps the security contexts of WS-SecureConversation, for any node. A context is a key
// that stands for one sign-in. Like a browser's session, it asks on each use whether that sign-in still stands.
package contexts

import (
	"context"
	"errors"
	"fmt"
	"time"

	"example.com/cardbridge/internal/core/issuer"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/core/refusal"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/service"
	"example.com/cardbridge/internal/service/authn"
	"example.com/cardbridge/internal/service/bridge"
	"example.com/cardbridge/internal/wire/wssec"
	"example.com/cardbridge/internal/xml/ns"
	"example.com/cardbridge/internal/xml/xmltree"
)

// Whoever has only seen a context's name is not told what became of it.
var errNoContext = refusal.New(refusal.NoContext, "The security context is not known here, or has ended. Ask for a new one.")

var (
	errAnothers     = refusal.New(refusal.NotAllowed, "The security context is another user's.")
	errNoCredential = refusal.New(refusal.NotAllowed,
		"It takes a credential to open or renew a security context. A context cannot do that by itself.")
)

// Contexts serves one request.
type Contexts struct{ env service.Env }

// New returns the contexts for a request.
func New(env service.Env) Contexts { return Contexts{env} }

// A Context is one key of a security context.
type Context struct {
	ID wssec.ContextID `json:"-"`
	// Entropy is our half of Key. It is set only in a new context whose caller gave the other half.
	Entropy []byte `json:"-"`

	Key     []byte    `json:"key"`
	Created time.Time `json:"created"`
	Expires time.Time `json:"expires"`
	// Negotiated says that it came from SPNEGO. Only such a context can open another, as WCF has it do.
	Negotiated bool              `json:"negotiated,omitempty"`
	SignIn     bridge.Remembered `json:"sign_in"`
}

// An Order asks for a context.
type Order struct {
	Principal model.Principal
	// Parent is the context by which the principal signed in, or nil.
	Parent *Context
	// Token is the issued or self-issued token by which they did, or nil.
	Token *bridge.Token
	// Until, unless zero, is when the caller's ticket ends, or when they want the context to.
	Until      time.Time
	Negotiated bool
	Namespace  ns.Namespace
	Key        issuer.KeyRequest
}

// Open makes a context. Nothing is stored for a caller who has not signed in.
func (c Contexts) Open(ctx context.Context, order Order) (Context, error) {
	return c.save(ctx, order, wssec.ContextID{Namespace: order.Namespace, Identifier: xmltree.NewUUID()})
}

// Renew gives a context another key, which stands for the new sign-in alone. So the user need
// not prove the old key, and CXF does not. That lasts until its own end, for the calls that are under way.
func (c Contexts) Renew(ctx context.Context, old Context, order Order) (Context, error) {
	if order.Principal.UserID == "" {
		return Context{}, errNoCredential
	}
	if order.Principal.UserID != old.SignIn.Provenance.UserID {
		return Context{}, errAnothers
	}
	if _, err := c.Principal(ctx, old); err != nil {
		return Context{}, err
	}
	id := wssec.ContextID{Namespace: order.Namespace, Identifier: old.ID.Identifier, Instance: xmltree.NewUUID()}
	return c.save(ctx, order, id)
}

func (c Contexts) save(ctx context.Context, order Order, id wssec.ContextID) (made Context, err error) {
	principal := order.Principal
	switch {
	case principal.UserID == "", order.Parent != nil && !order.Parent.Negotiated:
		return made, errNoCredential
	case order.Token != nil && order.Token.Conditions.OneTimeUse:
		return made, refusal.New(refusal.NotAllowed, "A token for one use cannot open a security context.")
	}
	made = Context{ID: id, Created: c.env.Now(), Negotiated: order.Negotiated, SignIn: bridge.Remember(principal)}
	made.Expires = order.end(made.Created.Add(service.SessionLifetime))
	if !made.Expires.After(made.Created) {
		return made, refusal.New(refusal.Expired, "The credential, or the lifetime that was asked for, has ended.")
	}
	made.Key, made.Entropy, err = order.Key.NewSecret()
	if err != nil {
		return made, err
	}
	if err := c.accept(ctx, principal); err != nil {
		return made, err
	}
	return made, store.Park(ctx, c.env.Store, storeKey(id), made.Expires, made)
}

// accept uses up the caller's credential, unless it has been withdrawn.
func (c Contexts) accept(ctx context.Context, caller model.Principal) error {
	if err := authn.CheckPersonalCard(ctx, c.env, caller); err != nil {
		return err
	}
	return c.env.Spend(ctx, caller.Uses...)
}

// end returns latest, or the end of whatever stands behind the order if that is earlier.
func (o Order) end(latest time.Time) time.Time {
	ends := []time.Time{o.Until, o.Principal.Until}
	if o.Parent != nil {
		ends = append(ends, o.Parent.Expires)
	}
	if o.Token != nil {
		ends = append(ends, o.Token.End())
	}
	for _, end := range ends {
		if !end.IsZero() && end.Before(latest) {
			latest = end
		}
	}
	return latest
}

// storeKey keeps the parts apart, since a request may write anything in either.
func storeKey(id wssec.ContextID) string {
	return fmt.Sprintf("context %q %q", id.Identifier, id.Instance)
}

// Find returns the key of a context. It says nothing of the sign-in: ask Principal once the key is proved.
func (c Contexts) Find(ctx context.Context, id wssec.ContextID) (Context, error) {
	found, err := store.Peek[Context](ctx, c.env.Store, storeKey(id), c.env.Now())
	if errors.Is(err, store.ErrNotFound) {
		return Context{}, errNoContext.Because("no context has this name, or it has expired")
	}
	if err != nil {
		return Context{}, err
	}
	found.ID = id
	cancelled, err := c.env.Store.AnyEnded(ctx, []model.Mark{model.ContextMark(id.Identifier)})
	if err == nil && cancelled {
		err = errNoContext.Because("the context was cancelled")
	}
	return found, err
}

// Principal returns who is behind a context now, as they signed in when it was made.
func (c Contexts) Principal(ctx context.Context, found Context) (model.Principal, error) {
	principal, err := bridge.New(c.env).Resume(ctx, found.SignIn)
	refused, isRefused := refusal.As(err)
	if !isRefused {
		return principal, err
	}
	// As with a session, it stays ended when the account is enabled again.
	if err := c.end(ctx, found); err != nil {
		return model.Principal{}, err
	}
	return model.Principal{}, errNoContext.Because("%s", refused.ForAdmin())
}

// Cancel ends every key of a context. Tokens that were issued under it stay, since WCF cancels when it closes.
func (c Contexts) Cancel(ctx context.Context, found Context, caller model.Principal) error {
	if caller.UserID != found.SignIn.Provenance.UserID {
		return errAnothers
	}
	if err := c.accept(ctx, caller); err != nil {
		return err
	}
	return c.end(ctx, found)
}

func (c Contexts) end(ctx context.Context, found Context) error {
	// A later key may end later than this one.
	return c.env.End(ctx, model.ContextMark(found.ID.Identifier), c.env.Now().Add(service.SessionLifetime))
}
