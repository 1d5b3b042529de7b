package relyingparty

import (
	"net/http"

	"example.com/cardbridge/internal/base/web"
	"example.com/cardbridge/internal/wire/metadata"
	"example.com/cardbridge/internal/wire/samlp"
	"example.com/cardbridge/tokens"
)

// changeName passes the provider's request on to the site, and ends the sessions that have the old name.
func (s *site) changeName(w http.ResponseWriter, r *http.Request, p *provider, m *samlp.Message) error {
	change, err := m.NameChange(p.verifier.decrypter)
	if err != nil {
		return malformed(err)
	}
	status := samlp.Status{Code: samlp.Responder, Detail: samlp.RequestDenied}
	if s.NameChanged != nil && s.NameChanged(r.Context(), change.Name, change.NewID) == nil {
		status = samlp.Status{Code: samlp.Success}
		s.sessions.endCovered(samlp.LogoutRequest{Name: change.Name})
	}
	return s.answer(w, r, p, m, metadata.ManageName, status)
}

// unlink lets a person end their persistent name, here and at the provider.
func (s *site) unlink(w http.ResponseWriter, r *http.Request) error {
	p, err := s.currentProvider(r.Context(), false)
	if err != nil {
		return err
	}
	identity, signedIn := s.sessions.find(s.cookieValue(r, sessionCookie), s.Now())
	endpoint, found := p.Endpoints.Find(metadata.ManageName, metadata.Redirect, metadata.POST)
	switch {
	case !signedIn || !found || s.NameChanged == nil || identity.Subject.Name.Format != tokens.FormatPersistent:
		s.tell(w, http.StatusNotFound, "There is no account to unlink.")
		return nil
	case r.Method != http.MethodPost || web.CrossOrigin(r):
		askToConfirm(w, "If you unlink your account here, you lose it for good.", "Unlink")
		return nil
	}
	name := identity.Subject.Name
	if err := s.NameChanged(r.Context(), name, ""); err != nil {
		return err
	}
	s.sessions.endCovered(samlp.LogoutRequest{Name: name})
	request := s.sender().NameChange(endpoint.URL, samlp.NameChange{Name: name})
	return s.sender().Send(w, r, endpoint.Binding, request, "")
}
