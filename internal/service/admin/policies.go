package admin

import (
	"context"
	"strings"
	"unicode/utf8"

	"example.com/cardbridge/internal/base/charset"
	"example.com/cardbridge/internal/base/lists"
	"example.com/cardbridge/internal/core/access"
)

// A Policy is a named text of Cedar policies. It is its own view and its own change.
type Policy = access.Source

// AddPolicy stores the policies in a file under a new name.
func (s *Service) AddPolicy(ctx context.Context, name string, file []byte) (Policy, error) {
	return savePolicy(ctx, name, file, s.Store.Policies().Add)
}

// ReplacePolicy puts the policies in a file in the place of those with this name, in one step.
func (s *Service) ReplacePolicy(ctx context.Context, name string, file []byte) (Policy, error) {
	return savePolicy(ctx, name, file, s.Store.Policies().Replace)
}

func savePolicy(
	ctx context.Context, name string, file []byte, write func(context.Context, Policy) error,
) (Policy, error) {
	// A front end stops reading just past the limit, and a file that is cut short could lose a forbid.
	if len(file) > access.MaxBytes {
		return Policy{}, invalidf("the policy file is larger than %d KiB", access.MaxBytes>>10)
	}
	decoded, _, err := charset.Decode(file)
	if err != nil {
		return Policy{}, Invalid(err)
	}
	if !utf8.Valid(decoded) {
		return Policy{}, invalidf("the policy file is not Unicode; save it as UTF-8")
	}
	text := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(decoded))
	policy := Policy{Name: name, Text: strings.TrimSpace(text)}
	return policy, write(ctx, policy)
}

// RemovePolicy removes the policies with a name.
func (s *Service) RemovePolicy(ctx context.Context, name string) error {
	return s.Store.Policies().Remove(ctx, name)
}

// Policies returns all the policies.
func (s *Service) Policies(ctx context.Context) ([]Policy, error) {
	all, err := s.Store.Policies().All(ctx)
	return lists.OrEmpty(all), err
}
