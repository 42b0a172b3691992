package planner

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/asolve/asolve/internal/base/memory"
	"github.com/asolve/asolve/internal/base/paged"
	"github.com/asolve/asolve/internal/base/par"
	"github.com/asolve/asolve/internal/linear/ilu"
	"github.com/asolve/asolve/internal/linear/krylov"
	"github.com/asolve/asolve/internal/linear/renumber"
	"github.com/asolve/asolve/internal/linear/system"
)

// Solver solves systems with one matrix after another, and carries its
// set-up from each to the next. It serves one call at a time.
type Solver struct {
	team   *par.Team
	opts   Options
	method *methodRow // that was asked for, or nil

	n      int
	a      *paged.Matrix // nil if there is only an operator
	absent []int32
	op     krylov.Operator
	fault  error // of a user's function, in the present call
	// ownsMatrix says that [Solver.Refactor] has made a, and that only the factors hold it. spare is
	// the one before, if the same was true of it.
	ownsMatrix bool
	spare      *paged.Matrix

	// What is known of the matrix. It is up to date when inspected is a.
	inspected *paged.Matrix
	probed    bool // the same, for an operator
	facts     system.Facts
	changed   []int32      // is [Goal.Changed], for the next inspection alone
	change    paged.Change // that led to the matrix; Old is nil if there was none
	perNode   int          // see [Solver.nodeSize]; 0 until it is asked for
	null      nullSpace
	analysis  factorAnalysis
	iluPlan   *ilu.Plan // which incomplete factors of all drop tolerances share, or nil
	// numbering is the renumbered copy that the held preconditioner works on, or nil.
	numbering *renumber.Matrix

	// The evidence for errors. tied is [system.WellTied] of the matrix tiesOf.
	gauge   system.Gauge
	columns *system.ColumnMargin
	tiesOf  *paged.Matrix
	tied    bool
	// free finds corrections where the options restrict this solver. It is nil until needed.
	free *Solver

	// answered is the matrix of the last of the user's solves, unless the caller has made that.
	answered *paged.Matrix
	held     *heldPreconditioner
	winner   *winner
	relaxed  relaxationRecord
	sequence sequence
	reuse    string // what has become of the last matrix's preconditioner, until reported
	// solves counts all of the user's, and sharedSolves those since most of the matrix changed.
	solves, sharedSolves int
	// stage, if set, is told what a long set-up is doing.
	stage func(name string)

	poolUser PoolUser

	krylov  krylov.Solver
	scratch [vectorCount][]float64
}

// A winner is the candidate that last gave an answer, or that [Solver.Prepare] chose.
type winner struct {
	row       *preconditionerRow
	method    *methodRow
	solveWork float64 // that its solve took, without the set-up
	digitWork float64 // the same, for each digit gained
	why       string
	n         int
}

// whyAgain returns the reason for running the winner on a new matrix.
func (w *winner) whyAgain() string {
	const reason = ": it solved the system before this one"
	if strings.HasSuffix(w.why, reason) {
		return w.why
	}
	return describe(w.method, w.row) + reason
}

// New returns a solver that works on team. Give it a matrix or an operator next.
func New(team *par.Team, opts Options) *Solver {
	opts = opts.withDefaults()
	return &Solver{
		team: team, opts: opts, method: methodNamed(opts.Method), krylov: krylov.Solver{Team: team},
		relaxed: relaxationRecord{slowCoupling: never}, columns: new(system.ColumnMargin),
	}
}

// SetMatrix makes a the matrix of later solves. It reads no entries. The absent rows,
// in increasing order, are linked to no others, and have 0 in b and in x.
func (s *Solver) SetMatrix(a *paged.Matrix, absent []int32) {
	s.absent = absent
	if a != s.a {
		s.n, s.a, s.op, s.ownsMatrix = a.Len(), a, nil, false
	}
}

// SetOperator makes the matrix of later solves the one of n rows that apply multiplies by.
func (s *Solver) SetOperator(n int, apply UserFunc) {
	s.n, s.a, s.absent, s.inspected, s.probed = n, nil, nil, nil, false
	s.op = krylov.Func(func(dst, x []float64) { s.callUser(apply, dst, x) })
}

// callUser calls f. After an error it notes that, and gives NaNs, which end any Krylov run.
func (s *Solver) callUser(f UserFunc, dst, x []float64) {
	if s.fault == nil {
		s.fault = f(dst, x)
	}
	if s.fault != nil {
		for i := range dst {
			dst[i] = math.NaN()
		}
	}
}

// Prepare builds the preconditioner that the next solve would start with. It returns an
// error if the options cannot work on the matrix, or if ctx ends.
func (s *Solver) Prepare(ctx context.Context) error {
	if err := s.inspect(); err != nil || s.n == 0 {
		return err
	}
	choice := s.newSelection()
	c := choice.next(ctx)
	switch {
	case c == nil && ctx.Err() == nil:
		return choice.refusal
	case c != nil && s.winner == nil:
		s.winner = &winner{c.row, c.method, c.solveWork, c.solveWork / plannedDigits, choice.why(c), s.n}
	}
	s.settle()
	return ctx.Err()
}

// inspect brings the facts up to date, and lets go of what cannot serve the present matrix.
func (s *Solver) inspect() error {
	defer func() { s.changed = nil }()
	if err := s.opts.Check(s.a == nil); err != nil {
		return err
	}
	if s.op == nil {
		s.op, s.ownsMatrix = krylov.NewMatrix(s.team, s.a), false
	}
	if s.a != nil && s.inspected != s.a || s.a == nil && !s.probed {
		before := s.facts
		s.learnFacts()
		alike := before.Symmetric == s.facts.Symmetric && before.Diffusive() == s.facts.Diffusive()
		if w := s.winner; w != nil && (!alike && !w.row.exact || s.n > 2*w.n || w.n > 2*s.n) {
			s.winner = nil
		}
		if w := s.winner; w != nil && s.opts.Precond == automatic {
			w.why = w.whyAgain()
		}
		if p := s.held; p != nil && (s.a == nil || p.a != s.a) && (s.winner == nil || s.change.Old == nil) {
			s.discard()
		}
	}
	return s.checkMatrix()
}

// learnFacts finds the facts of a new matrix, from those of the last if they are related.
func (s *Solver) learnFacts() {
	s.change = paged.Change{}
	switch {
	case s.a == nil || s.inspected == nil:
	case s.changed != nil && s.inspected == s.answered:
		s.change = changeIn(s.a, s.inspected, s.changed)
	default:
		s.change, _ = s.a.Since(s.inspected) // it is left empty if they cannot be compared
	}
	switch {
	case s.change.Old != nil:
		s.facts = s.facts.Updated(s.team, s.a, s.change)
	case s.a != nil:
		s.facts = system.Inspect(s.team, s.a)
	default:
		s.facts = system.NoFacts(s.n)
		s.facts.Symmetric = s.method != nil || s.looksSymmetric()
	}
	s.sequence.Outdate()
	if s.change.Old == nil {
		s.sequence = sequence{}
	}
	small := s.isSmall(s.change)
	if !small {
		s.sharedSolves = 0
	}
	if s.change.Old == nil || s.change.Pattern && !small {
		s.perNode = 0
	}
	s.inspected, s.probed, s.iluPlan = s.a, true, nil
	s.analysis.follow(s.change, small)
	s.null.follow(s, small)
}

// changeIn returns the change from old to a, which differ at most in the given rows.
func changeIn(a, old *paged.Matrix, rows []int32) paged.Change {
	c := paged.Change{Old: old, Rows: make([]int32, 0, len(rows))}
	for _, i := range rows {
		if !a.SameRow(old, int(i)) {
			cols, _ := a.Row(int(i))
			oldCols, _ := old.Row(int(i))
			c.Rows, c.Pattern = append(c.Rows, i), c.Pattern || !slices.Equal(cols, oldCols)
		}
	}
	return c
}

// tell passes on what a long set-up is doing.
func (s *Solver) tell(stage string) {
	if s.stage != nil {
		s.stage(stage)
	}
}

// isSmall reports whether a change touches so few rows that following it row by row is
// cheaper than a pass over the matrix.
func (s *Solver) isSmall(c paged.Change) bool {
	return c.Old != nil && len(c.Rows) <= max(s.n/32, min(s.n/2, 64))
}

// isLocal reports whether [Task.Changed] is known, and so short that the residual counts as sparse.
func (s *Solver) isLocal(changed []int32) bool {
	return changed != nil && len(changed) <= max(s.n/32, min(s.n/4, 16))
}

// looksSymmetric compares u·Av with v·Au for two random vectors.
func (s *Solver) looksSymmetric() bool {
	const slack = 1e-9
	random := rand.New(rand.NewPCG(1, 2))
	u, v, product := make([]float64, s.n), make([]float64, s.n), make([]float64, s.n)
	for i := range s.n {
		u[i], v[i] = random.NormFloat64(), random.NormFloat64()
	}
	form := func(left, right []float64) (sum float64) {
		s.op.Apply(product, right)
		for i, p := range product {
			sum += left[i] * p
		}
		return sum
	}
	return math.Abs(form(u, v)-form(v, u)) <= slack*floats.Norm(product, 2)
}

// memoryLimit returns the bytes that factors may take.
func (s *Solver) memoryLimit() int64 {
	if s.opts.MemoryLimit > 0 {
		return s.opts.MemoryLimit
	}
	return memory.Available()
}
