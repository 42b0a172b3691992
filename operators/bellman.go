package operators

import (
	"errors"
	"fmt"

	"github.com/asolve/asolve/internal/async/problem"
	"github.com/asolve/asolve/internal/maps/bellman"
)

// Action is one thing that can be done in a state of a decision process.
type Action struct {
	// Reward is what the action earns on average. For a cost, negate it.
	Reward float64
	// The action leads to the state Next[k] with Probability[k]. The probabilities
	// sum to 1, unless there are none, in which case the action ends the process.
	Next        []int
	Probability []float64
}

// DecisionProcess is the [Operator] that [Bellman] returns.
type DecisionProcess struct {
	realHandle
	process *bellman.Process
}

// realHandle keeps the embedded field out of the API.
type realHandle = problem.Handle[float64]

// Bellman returns the operator whose fixed point is the greatest expected sum of
// discounted rewards from each state, where state i offers actions[i]. It copies them.
// A state with no actions ends the process and has the value 0, as does one that does
// not take part. The discount is at least 0 and below 1.
//
// The tolerance bounds the error of every value, rounding errors included. The solver uses
// policy iteration, unless the discount is small or its settings ask for plain sweeps.
func Bellman(actions [][]Action, discount float64) (*DecisionProcess, error) {
	process, err := bellman.New(actions, discount)
	if err != nil {
		return nil, fmt.Errorf("operators: %w", err)
	}
	return &DecisionProcess{problem.Wrap[float64](process), process}, nil
}

// Policy returns, for each state, the index of the first action that is best given
// the values of all states, or −1 if it has none. If the values are within ε of the
// fixed point, following the policy loses at most 2ε·discount/(1 − discount).
func (d *DecisionProcess) Policy(values []float64) ([]int, error) {
	if d == nil || d.process == nil {
		return nil, errors.New("operators: the decision process was not made by Bellman")
	}
	policy, err := d.process.Policy(values)
	if err != nil {
		return nil, fmt.Errorf("operators: %w", err)
	}
	return policy, nil
}
