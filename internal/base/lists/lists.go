// Package lists makes slices for output. They are never nil, so JSON shows [] and not null.
package lists

// Map converts a list.
func Map[From, To any](list []From, convert func(From) To) []To {
	converted := make([]To, 0, len(list))
	for _, item := range list {
		converted = append(converted, convert(item))
	}
	return converted
}

// OrEmpty returns a copy of list.
func OrEmpty[T any](list []T) []T { return append([]T{}, list...) }
