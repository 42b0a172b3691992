package kernel

// Fetch brings the elements of x at some places into the cache, in a loop so short that their
// misses overlap. Its result means nothing, but inlined or without one its reads would be dropped.
//
//go:noinline
func Fetch[T any](x []T, places []int32) (last T) {
	for _, j := range places {
		last = x[j]
	}
	return last
}
