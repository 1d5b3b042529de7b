package adminapi

import (
	"net/http"
	"slices"

	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/data/store"
	"example.com/cardbridge/internal/service/admin"
)

type (
	newUser struct {
		Name string `json:"name"`
		admin.UserChange
	}
	newParty struct {
		EntityID string `json:"entity_id,omitempty"`
		admin.PartyChange
	}
	newIssuer struct {
		EntityID string `json:"entity_id,omitempty"`
		admin.IssuerChange
	}
)

type request = *http.Request

func (h *Handler) operations() []operation {
	return slices.Concat(h.userOperations(), h.peerOperations(), h.cardOperations(), h.serviceOperations())
}

func (h *Handler) userOperations() []operation {
	s := h.Service
	return []operation{
		define("GET /users?q&offset&limit", "List the stored users whose names contain q", func(r request, _ none) ([]admin.User, error) {
			return s.FindUsers(r.Context(), r.URL.Query().Get("q"), pageOf(r))
		}),
		define("POST /users", "Add a user", func(r request, in newUser) (admin.User, error) { return s.AddUser(r.Context(), in.Name, in.UserChange) }),
		define("GET /users/{name}", "Show a user", func(r request, _ none) (admin.User, error) { return s.User(r.Context(), r.PathValue("name")) }),
		define("PATCH /users/{name}", "Change a user", func(r request, in admin.UserChange) (admin.User, error) {
			return s.ChangeUser(r.Context(), r.PathValue("name"), in)
		}),
		define("DELETE /users/{name}", "Remove a user", func(r request, _ none) (none, error) {
			return none{}, s.Store.RemoveUser(r.Context(), r.PathValue("name"))
		}),
	}
}

func (h *Handler) peerOperations() []operation {
	s := h.Service
	return []operation{
		define("GET /relying-parties", "List the relying parties", func(r request, _ none) ([]admin.Party, error) { return s.Parties(r.Context()) }),
		define("POST /relying-parties", "Register a relying party", func(r request, in newParty) (admin.Party, error) {
			return s.AddParty(r.Context(), in.EntityID, in.PartyChange)
		}),
		define("GET /relying-parties/{id}", "Show a relying party", func(r request, _ none) (admin.Party, error) { return s.Party(r.Context(), r.PathValue("id")) }),
		define("PATCH /relying-parties/{id}", "Change a relying party", func(r request, in admin.PartyChange) (admin.Party, error) {
			return s.ChangeParty(r.Context(), r.PathValue("id"), in)
		}),
		define("DELETE /relying-parties/{id}", "Remove a relying party", func(r request, _ none) (none, error) {
			return none{}, s.Store.RelyingParties().Remove(r.Context(), r.PathValue("id"))
		}),
		define("GET /issuers", "List the trusted issuers", func(r request, _ none) ([]admin.Issuer, error) { return s.Issuers(r.Context()) }),
		define("POST /issuers", "Trust an issuer", func(r request, in newIssuer) (admin.Issuer, error) {
			return s.AddIssuer(r.Context(), in.EntityID, in.IssuerChange)
		}),
		define("GET /issuers/{id}", "Show an issuer", func(r request, _ none) (admin.Issuer, error) { return s.Issuer(r.Context(), r.PathValue("id")) }),
		define("PATCH /issuers/{id}", "Change an issuer", func(r request, in admin.IssuerChange) (admin.Issuer, error) {
			return s.ChangeIssuer(r.Context(), r.PathValue("id"), in)
		}),
		define("DELETE /issuers/{id}", "Stop trusting an issuer", func(r request, _ none) (none, error) {
			return none{}, s.Store.Issuers().Remove(r.Context(), r.PathValue("id"))
		}),
	}
}

func (h *Handler) cardOperations() []operation {
	s := h.Service
	return []operation{
		define("GET /cards?offset&limit", "List the cards, newest first", func(r request, _ none) ([]admin.Card, error) {
			cards, err := s.Store.NewestCards(r.Context(), pageOf(r))
			return lists.Map(cards, admin.ViewCard), err
		}),
		define("GET /users/{name}/cards", "List a user's cards", func(r request, _ none) ([]admin.Card, error) {
			cards, err := s.CardsOf(r.Context(), r.PathValue("name"))
			return lists.Map(cards, admin.ViewCard), err
		}),
		define("POST /cards", "Issue a card", func(r request, in admin.CardDesign) (admin.Card, error) { return s.IssueCard(r.Context(), in) }),
		define("GET /cards/{id}/file", "Download a card", func(r request, _ none) (file, error) {
			card, err := s.Store.Card(r.Context(), r.PathValue("id"))
			if err != nil {
				return nil, err
			}
			return s.CardFile(r.Context(), card)
		}),
		define("POST /cards/{id}/revoke", "Revoke a card", func(r request, _ none) (admin.Card, error) {
			card, err := s.Store.RevokeCard(r.Context(), r.PathValue("id"), s.Now())
			return admin.ViewCard(card), err
		}),
	}
}

func (h *Handler) serviceOperations() []operation {
	s := h.Service
	return []operation{
		define("GET /keys", "List the signing keys", func(r request, _ none) ([]admin.Key, error) { return s.Keys(r.Context()) }),
		define("POST /keys/rotate", "Start a rotation, or move its time", func(r request, in admin.Rotation) (none, error) { return none{}, s.RotateKey(r.Context(), in) }),
		define("DELETE /keys/{id}?force", "Retire a key", func(r request, _ none) (none, error) {
			return none{}, s.RetireKey(r.Context(), r.PathValue("id"), r.URL.Query().Get("force") == "true")
		}),
		define("GET /overview", "Show the totals and the last day's decisions", func(r request, _ none) (admin.Overview, error) {
			if err := h.Audit.Flush(r.Context()); err != nil {
				return admin.Overview{}, err
			}
			return s.Overview(r.Context())
		}),
		define("GET /refusals?limit", "List the latest refusals", func(r request, _ none) ([]store.Refusal, error) {
			if err := h.Audit.Flush(r.Context()); err != nil {
				return nil, err
			}
			refusals, err := s.Store.Refusals(r.Context(), pageOf(r).Limit)
			return lists.OrEmpty(refusals), err
		}),
		define("GET /changes?offset&limit", "List the audit trail, newest first", func(r request, _ none) ([]store.Change, error) {
			changes, err := s.Store.Changes(r.Context(), pageOf(r))
			return lists.OrEmpty(changes), err
		}),
		define("GET /api-tokens", "List the API tokens", func(r request, _ none) ([]admin.APIToken, error) { return s.APITokens(r.Context()) }),
		define("DELETE /api-tokens/{name}", "Revoke an API token", func(r request, _ none) (none, error) {
			return none{}, s.Store.APITokens().Remove(r.Context(), r.PathValue("name"))
		}),
	}
}
