package paged

// Zeros returns a vector of n zero values, whose pages all share one piece of memory.
func Zeros[T any](n int) Vector[T] {
	v, page := Vector[T]{n: n}, make([]T, min(n, vectorPageLen))
	for lo := 0; lo < n; lo += vectorPageLen {
		v.pages = append(v.pages, page[:min(vectorPageLen, n-lo)])
	}
	return v
}
