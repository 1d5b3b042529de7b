package admin

import (
	"slices"

	"example.com/cardbridge/claims"
	"example.com/cardbridge/internal/core/claimrules"
	"example.com/cardbridge/internal/core/model"
)

// In a change, a nil field leaves the record's as it is. A list has three fields: one replaces it, and then
// remove_ and add_ edit it, in that order.

// set assigns a field of a change that was given.
func set[T any](target, given *T) {
	if given != nil {
		*target = *given
	}
}

// setParsed is set for a field that is given as text.
func setParsed[Text, T any](field string, target *T, given *Text, parse func(Text) (T, error)) error {
	if given == nil {
		return nil
	}
	value, err := parse(*given)
	if err != nil {
		return unreadable(field, err)
	}
	*target = value
	return nil
}

// A listChange is the three fields of a change that are about one list.
type listChange struct {
	replace     *[]string
	remove, add []string
}

// A listKind says how the items of a list are read and told apart.
type listKind[T any] struct {
	parse func(string) (T, error)
	// key is the same for items that mean the same.
	key func(T) string
}

var (
	textList     = listKind[string]{parse: asText, key: verbatim}
	claimList    = listKind[string]{parse: claims.ParseType, key: verbatim}
	entityIDList = listKind[string]{parse: asText, key: model.EntityKey}
	userNameList = listKind[string]{parse: asText, key: model.NameKey}
	quirkList    = listKind[model.Quirk]{parse: parseQuirk, key: quirkName}

	certificateList = listKind[model.Certificate]{parse: parseCertificate, key: model.Certificate.Fingerprint}
)

// edit applies a change to *list. It leaves the old list's array alone, so a copy of the record keeps it.
func (kind listKind[T]) edit(field string, list *[]T, change listChange) error {
	added, err := parseEach(change.add, kind.parse)
	if err != nil {
		return unreadable(field, err)
	}
	removed, err := parseEach(change.remove, kind.parse)
	if err != nil {
		return unreadable("remove_"+field, err)
	}
	edited := *list
	if change.replace != nil {
		replacement, err := parseEach(*change.replace, kind.parse)
		if err != nil {
			return unreadable(field, err)
		}
		edited = kind.union(nil, replacement)
	}
	for _, item := range removed {
		// A mistyped name would otherwise leave the real one in force, in silence.
		if !kind.contains(edited, item) {
			return invalidf("cannot remove %s, which is not on the list", claims.ShortName(kind.key(item)))
		}
		edited = kind.without(edited, []T{item})
	}
	*list = kind.union(edited, added)
	return nil
}

func (kind listKind[T]) contains(list []T, item T) bool {
	key := kind.key(item)
	return slices.ContainsFunc(list, func(listed T) bool { return kind.key(listed) == key })
}

// union returns list with those of more that it lacks.
func (kind listKind[T]) union(list, more []T) []T {
	list = slices.Clone(list)
	for _, item := range more {
		if !kind.contains(list, item) {
			list = append(list, item)
		}
	}
	return list
}

// without returns the items of list that are not in others.
func (kind listKind[T]) without(list, others []T) []T {
	return slices.DeleteFunc(slices.Clone(list), func(item T) bool { return kind.contains(others, item) })
}

// editRules is edit for rules, which can repeat and are not removed singly, because their order matters.
func editRules(list *[]claimrules.Rule, replace *[]string, add []string) error {
	if replace != nil {
		*list = nil
		add = slices.Concat(*replace, add)
	}
	added, err := parseEach(add, claimrules.Parse)
	if err != nil {
		return unreadable("rules", err)
	}
	*list = slices.Concat(*list, added)
	return nil
}

func parseEach[T any](texts []string, parse func(string) (T, error)) ([]T, error) {
	var all []T
	for _, text := range texts {
		item, err := parse(text)
		if err != nil {
			return nil, err
		}
		all = append(all, item)
	}
	return all, nil
}

func verbatim(text string) string { return text }

func asText(text string) (string, error) { return text, nil }
