package order

import "github.com/asolve/asolve/internal/base/par"

// A survey is the work that [Forecast] and [FillReducing] both begin with: the reduction of
// a graph, and one or two breadth-first searches of its core.
type survey struct {
	*reduction
	worker *worker // whose level structure holds the latest search
	// first is a cut of the core, or nil before any search. It runs between components, unless
	// one of them, main, has most of the weight.
	first *cut
	main  []int32
	// shallow says that main is not like a mesh, and levelled that first is its best level.
	shallow, levelled bool
}

// surveyOf takes over the survey that a forecast has left with g, or begins one.
func surveyOf(team *par.Team, g *Graph) *survey {
	s := g.survey
	if s == nil {
		return &survey{reduction: reduce(team, g), worker: &worker{}}
	}
	g.survey = nil
	return s
}

// findMain makes the first search, unless that has been done.
func (s *survey) findMain() {
	if s.first == nil {
		s.first = s.worker.newCut(&s.core, 0)
		s.main = s.worker.mainComponent(s.first)
		s.shallow = s.main != nil && s.worker.shallow(&s.core.Graph, len(s.main))
	}
}

// cutMain cuts the main component along a level, if there is one and that has not been done.
func (s *survey) cutMain() {
	s.findMain()
	if s.main == nil || s.levelled {
		return
	}
	// A grid is usually numbered from a corner, which is peripheral already.
	g := &s.core
	degree := len(g.Neighbours(0))
	if corner := degree >= 2 && 5*degree*g.Len() <= 3*len(g.adj); !corner || len(s.main) < g.Len() {
		s.worker.searchAgain(&g.Graph, s.main[len(s.main)-1])
	}
	s.worker.levelCut(s.first)
	s.levelled = true
}
