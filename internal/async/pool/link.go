package pool

import (
	"slices"

	"github.com/asolve/asolve/internal/base/halo"
)

// A link is the part of a halo that one other block supplies.
type link[T any] struct {
	source int32
	seen   uint64  // the number of the version in the halo
	from   []int32 // increasing positions in the source's values, plus offset
	offset int32
	to     []int32 // positions in the halo, or nil if they run on from first
	first  int
}

func linksFor[T any](reads []int32, layout *halo.Layout) []link[T] {
	var links []link[T]
	if layout.Contiguous() {
		for h := 0; h < len(reads); {
			source := layout.Owner(int(reads[h]))
			lo, hi := layout.Block(source).Span()
			count, _ := slices.BinarySearch(reads[h:], int32(hi))
			links = append(links, link[T]{source: int32(source), from: reads[h : h+count], offset: int32(lo), first: h})
			h += count
		}
		return links
	}
	bySource := map[int]int{}
	for h, node := range reads {
		source := layout.Owner(int(node))
		k, found := bySource[source]
		if !found {
			k, bySource[source] = len(links), len(links)
			links = append(links, link[T]{source: int32(source)})
		}
		position, _ := layout.Block(source).Find(int(node))
		links[k].from, links[k].to = append(links[k].from, int32(position)), append(links[k].to, int32(h))
	}
	return links
}

// gather copies a held version of the source into the halo, unless it is there.
// It reports whether it copied.
func (l *link[T]) gather(v *version[T], into []T) bool {
	if v.number.Load() == l.seen {
		return false
	}
	l.seen = v.number.Load()
	values, from, offset := v.values, l.from, l.offset
	switch {
	case l.to != nil:
		for k, h := range l.to {
			into[h] = values[from[k]]
		}
	case int(from[len(from)-1]-from[0]) == len(from)-1:
		copy(into[l.first:l.first+len(from)], values[from[0]-offset:])
	default:
		into = into[l.first:][:len(from)]
		for k, j := range from {
			into[k] = values[j-offset]
		}
	}
	return true
}
