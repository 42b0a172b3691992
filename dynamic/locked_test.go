package dynamic_test

import (
	"runtime"
	"slices"
	"testing"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/operators"
	"github.com/asolve/asolve/sparse"
)

// A call from C, or from an init function, runs on a locked thread.
func TestAStudyOnALockedThread(t *testing.T) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	op, err := operators.Linear(sparse.Identity(1), []float64{1})
	if err != nil {
		t.Fatal(err)
	}
	var answers []float64
	err = dynamic.WhatIf(t.Context(), op, slices.Values([][]dynamic.Change{{dynamic.SetRHS(0, 2)}}), nil, func(c *dynamic.Case) error {
		answers = append(answers, c.X...)
		return nil
	})
	if err != nil || !slices.Equal(answers, []float64{1, 2}) {
		t.Errorf("got %v and %v", answers, err)
	}
}
