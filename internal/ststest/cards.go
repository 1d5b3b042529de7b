package ststest

import (
	"example.com/cardbridge/cards"
	"example.com/cardbridge/internal/core/model"
	"example.com/cardbridge/internal/data/registry"
	"example.com/cardbridge/internal/service/admin"
	"example.com/cardbridge/internal/testenv"
)

// IssueCard gives a user a card, and returns it as its file reads.
func (s *Service) IssueCard(userName string, design model.Card) cards.SignedCard {
	t := s.t
	t.Helper()
	user, err := s.Store.User(t.Context(), userName)
	testenv.OK(t, err)
	config, err := registry.New(s.Store).Current(t.Context())
	testenv.OK(t, err)
	maker := admin.CardMaker{Config: config}
	design.Image = []byte("GIF89a") // Drawing one takes longer than most tests.
	record, err := maker.New(user, design, s.Clock.Now())
	testenv.OK(t, err)
	testenv.OK(t, s.Store.AddCards(t.Context(), record))
	file, err := maker.File(record)
	testenv.OK(t, err)
	signed, err := cards.Verify(file, cards.VerifyOptions{})
	testenv.OK(t, err)
	return signed
}

// EditCard changes a card's record.
func (s *Service) EditCard(id string, edit func(*model.Card)) {
	s.t.Helper()
	err := s.Store.UpdateCard(s.t.Context(), id, alwaysSucceeds(edit))
	testenv.OK(s.t, err)
}
