package islands

import (
	"cmp"
	"slices"
)

// An Effect is what a change does to the ways to ground.
type Effect struct {
	// CutOff lists, in increasing order, the nodes that it leaves with none. Of a part that
	// had none before either, they are all but the largest piece that remains.
	CutOff []int
	// Grounded holds the numbers of the floating parts in which it grounds a node.
	Grounded map[int]bool
	// Joins says that a touched node links a floating part with a node outside it.
	Joins bool
}

// Follow returns the effect of a change, after which only the touched nodes have other
// links or another ground.
func (f *Forest) Follow(changed Graph, touched []int32) (e Effect) {
	s := search{Forest: f, changed: changed}
	var suspects []int32 // the tops of subtrees that have lost their way to ground
	for _, i := range touched {
		if s.lostWayToGround(i) {
			suspects = append(suspects, i)
		}
		part := f.floatingPartOf(i)
		if len(f.Floating) > 0 && slices.ContainsFunc(s.linksOf(i), func(j int32) bool { return f.floatingPartOf(j) != part }) {
			e.Joins = true
		}
		if part >= 0 && !e.Grounded[part] && changed.Grounded(i) {
			if e.Grounded == nil {
				e.Grounded = map[int]bool{}
			}
			e.Grounded[part], suspects = true, append(suspects, f.Floating[part].Nodes[0])
		}
	}
	if len(suspects) == 0 {
		return e
	}
	byPart := map[int][][]int32{}
	for _, island := range s.islands(suspects) {
		part := f.floatingPartOf(island[0])
		byPart[part] = append(byPart[part], island)
	}
	for part, islands := range byPart {
		if part >= 0 && f.Floating[part].directed {
			continue
		}
		if part >= 0 && !e.Grounded[part] {
			islands = s.allButLargest(f.Floating[part], islands)
		}
		for _, i := range slices.Concat(islands...) {
			e.CutOff = append(e.CutOff, int(i))
		}
	}
	slices.Sort(e.CutOff)
	e.CutOff = slices.Compact(e.CutOff)
	return e
}

// A search looks for nodes of a changed graph that have no way to ground.
type search struct {
	*Forest
	changed Graph
	// tops are those of the suspect subtrees that lie in no other, by preorder.
	tops []int32
	// reachesGround holds the nodes of those subtrees that have been decided.
	reachesGround map[int32]bool
	links         []int32 // the result of linksOf
}

// linksOf returns the links of node i in the changed graph. They last until the next call.
func (s *search) linksOf(i int32) []int32 {
	const usualLinks = 16
	s.links = s.changed.AppendLinks(slices.Grow(s.links[:0], usualLinks), i)
	return s.links
}

// lostWayToGround reports whether the forest's first step from node i is gone.
func (s *search) lostWayToGround(i int32) bool {
	if s.parent[i] >= 0 {
		return !slices.Contains(s.linksOf(i), s.parent[i])
	}
	return s.grounded[i] && !s.changed.Grounded(i)
}

// isSuspect reports whether the forest's path from node i may be broken.
func (s *search) isSuspect(i int32) bool {
	k, isTop := slices.BinarySearchFunc(s.tops, i, s.byPreorder)
	return isTop || k > 0 && s.preorder[i] < s.end[s.tops[k-1]]
}

func (f *Forest) byPreorder(i, j int32) int { return cmp.Compare(f.preorder[i], f.preorder[j]) }

// islands returns, for each suspect that has no way to ground, the nodes that it is linked to
// and that no earlier island holds. Any other node of a subtree has its path to the top.
func (s *search) islands(suspects []int32) (islands [][]int32) {
	slices.SortFunc(suspects, s.byPreorder)
	for _, i := range suspects {
		if last := len(s.tops) - 1; last < 0 || s.preorder[i] >= s.end[s.tops[last]] {
			s.tops = append(s.tops, i)
		}
	}
	s.reachesGround = map[int32]bool{}
	for _, i := range suspects {
		if _, decided := s.reachesGround[i]; decided {
			continue
		}
		if island := s.explore(i); island != nil {
			islands = append(islands, island)
		}
	}
	return islands
}

// explore searches breadth first from a node. It returns nil as soon as it finds a way to
// ground, and otherwise all the undecided nodes that it has met.
func (s *search) explore(from int32) (met []int32) {
	cameFrom := map[int32]int32{from: -1}
	met = append(met, from)
	for k := 0; k < len(met); k++ {
		i := met[k]
		if s.reachesGround[i] || !s.isSuspect(i) || s.changed.Grounded(i) {
			for ; i >= 0; i = cameFrom[i] {
				s.reachesGround[i] = true
			}
			return nil
		}
		for _, j := range s.linksOf(i) {
			if _, seen := cameFrom[j]; !seen && !s.isCutOff(j) {
				cameFrom[j], met = i, append(met, j)
			}
		}
	}
	for _, i := range met {
		s.reachesGround[i] = false
	}
	return met
}

func (s *search) isCutOff(i int32) bool {
	reaches, decided := s.reachesGround[i]
	return decided && !reaches
}

// allButLargest returns the pieces into which a floating part has fallen, but for the
// largest. islands are all of them but the one with the part's root.
func (s *search) allButLargest(part Part, islands [][]int32) [][]int32 {
	withRoot := len(part.Nodes)
	for _, island := range islands {
		withRoot -= len(island)
	}
	slices.SortStableFunc(islands, func(a, b []int32) int { return len(b) - len(a) })
	if len(islands[0]) > withRoot {
		islands[0] = slices.DeleteFunc(slices.Clone(part.Nodes), s.isCutOff)
	}
	return islands
}
