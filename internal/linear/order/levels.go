package order

import (
	"github.com/asolve/asolve/internal/base/hugepage"
)

// A levelStructure lists the vertices of a graph by their distance from a root.
type levelStructure struct {
	queue []int32
	ends  []int32 // where each level ends in queue
	seen  []uint8
	// front is a guess at the heaviest separator of the components that mainComponent saw.
	front float64
	// Of those components: the sum of their squared sizes, and the largest.
	squares float64
	largest []int32
}

func (s *levelStructure) reset(n int) {
	s.queue, s.ends, s.seen = hugepage.Resize(s.queue, n+1)[:0], s.ends[:0], hugepage.Resize(s.seen, n)
	clear(s.seen)
}

// search appends the component of root, which must be unseen, and returns its vertices.
func (s *levelStructure) search(g *Graph, root int32) []int32 {
	begin := len(s.queue)
	queue, seen, end := s.queue[:cap(s.queue)], s.seen, begin+1
	queue[begin], seen[root] = root, 1
	for head := begin; head < end; {
		level := queue[head:end]
		s.ends, head = append(s.ends, int32(end)), end
		for ; len(level) > 0; level = level[min(len(level), fetchBatch):] {
			end = g.visit(level[:min(len(level), fetchBatch)], seen, queue, end)
		}
	}
	s.queue = queue[:end]
	return queue[begin:end]
}

// visit puts the unseen neighbours of some vertices into the queue from end on, and returns
// the new end.
func (g *Graph) visit(vertices []int32, seen []uint8, queue []int32, end int) int {
	g.fetch(vertices)
	for _, v := range vertices {
		list := g.Neighbours(v)
		// In a long list few vertices are new, and a branch is well predicted.
		if len(list) > 16 {
			for _, w := range list {
				if seen[w] == 0 {
					queue[end], seen[w] = w, 1
					end++
				}
			}
			continue
		}
		for _, w := range list {
			queue[end] = w
			end += int(1 - seen[w])
			seen[w] = 1
		}
	}
	return end
}

// widest returns the most vertices in a level of the latest search, but for its root.
func (s *levelStructure) widest() (width float64) {
	for k := 1; k < len(s.ends); k++ {
		width = max(width, float64(s.ends[k]-s.ends[k-1]))
	}
	return width
}

func (g *weighted) weightOf(vertices []int32) (weight int32) {
	if int(g.total) == len(g.size) {
		return int32(len(vertices))
	}
	for _, v := range vertices {
		weight += g.size[v]
	}
	return weight
}

// shallow reports whether the latest search, of n vertices of g, has a level too wide for a
// mesh in three dimensions. Its levels then say nothing of the separators.
func (s *levelStructure) shallow(g *Graph, n int) bool {
	widest := s.widest()
	// In a cube the widest level has up to 2 (n² degree)^(1/3) vertices.
	return widest*widest*widest > 8*float64(n)*float64(n)*float64(len(g.adj))/float64(g.Len())
}

// mainComponent searches the components of c's graph until it finds one with most of the
// weight, which it returns. Failing that it returns nil, and c is a cut between components.
func (s *levelStructure) mainComponent(c *cut) []int32 {
	g := c.g
	s.reset(g.Len())
	clear(c.side)
	c.weight, s.front, s.squares, s.largest = [3]int32{right: g.total}, 0, 0, nil
	for v := 0; len(s.queue) < g.Len(); v++ {
		if s.seen[v] != 0 {
			continue
		}
		s.ends = s.ends[:0]
		component := s.search(&g.Graph, int32(v))
		weight := g.weightOf(component)
		s.front = max(s.front, s.widest()/2*float64(weight)/float64(len(component)))
		s.squares += float64(len(component)) * float64(len(component))
		if len(component) > len(s.largest) {
			s.largest = component
		}
		if weight > g.total-g.total/8 {
			return component
		}
		if c.weight[left]+weight/2 < g.total/2 {
			for _, w := range component {
				c.put(w, left)
			}
		}
	}
	return nil
}

// searchAgain replaces the levels by those from root.
func (s *levelStructure) searchAgain(g *Graph, root int32) {
	s.reset(g.Len())
	s.search(g, root)
}

// levelCut completes the cut that mainComponent began, along the best level of a search
// from a far end of that component. See George and Liu, "An automatic nested dissection
// algorithm for irregular finite element problems" (1978).
func (s *levelStructure) levelCut(c *cut) {
	g := c.g
	best, from, to := cut{g: g}, int32(0), int32(0)
	trial, begin := *c, int32(0)
	for k, end := range s.ends {
		weight := g.weightOf(s.queue[begin:end])
		trial.weight[left] += trial.weight[between]
		trial.weight[between] = weight
		trial.weight[right] -= weight
		if k == 0 || trial.better(&best) {
			best.weight, from, to = trial.weight, begin, end
		}
		begin = end
	}
	c.weight = best.weight
	for _, v := range s.queue[:from] {
		c.side[v] = left
	}
	for _, v := range s.queue[from:to] {
		c.side[v] = between
	}
}
