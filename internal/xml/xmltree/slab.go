package xmltree

// A slab hands out values from shared blocks, which spares the allocator a call for each node.
type slab[T any] []T

func (s *slab[T]) take(n int) []T {
	const block = 20
	if len(*s) < n {
		*s = make([]T, max(n, block))
	}
	taken := (*s)[:n:n]
	*s = (*s)[n:]
	return taken
}
