//go:build cgo

package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"time"

	"github.com/asolve/asolve/plots"
	"github.com/asolve/asolve/solver"
)

// A report is that of a column, an epoch or a case. It becomes JSON only when it is asked for.
type report struct {
	solver.Report
	failure error
	// Of least squares:
	residualNorm, optimality *float64
	rank                     *int
	// Of a case:
	maxChange *float64
	cutOff    []int
}

// ofResult splits what a solve returns. The report is nil if it was refused.
func ofResult[T any](res *solver.Result[T], err error) ([]T, *report, error) {
	if res == nil {
		return nil, nil, err
	}
	return res.X, &report{Report: res.Report, failure: err}, err
}

// ofFit is [ofResult] for least squares.
func ofFit[T any](fit *solver.Fit[T], err error) ([]T, *report, error) {
	if fit == nil {
		return nil, nil, err
	}
	r := &report{Report: fit.Report, failure: err, residualNorm: new(fit.ResidualNorm), optimality: new(fit.Optimality)}
	if fit.Rank >= 0 {
		r.rank = new(fit.Rank)
	}
	return fit.X, r, err
}

// reportJSON has null for what does not apply, and for a number that is not finite.
type reportJSON struct {
	Status          solver.Status   `json:"status"`
	Message         string          `json:"message"`
	Warnings        []string        `json:"warnings"`
	Method          solver.Method   `json:"method"`
	Precond         solver.Precond  `json:"precond"`
	Schedule        solver.Schedule `json:"schedule"`
	Why             string          `json:"why"`
	Reuse           string          `json:"reuse"`
	Iterations      int             `json:"iterations"`
	Tolerance       float64         `json:"tolerance"`
	Residual        *float64        `json:"residual"`
	ErrorEstimate   *float64        `json:"error_estimate"`
	Condition       *float64        `json:"condition"`
	SetupSeconds    float64         `json:"setup_seconds"`
	SolveSeconds    float64         `json:"solve_seconds"`
	Rank            *int            `json:"rank"`
	Inertia         *[3]int         `json:"inertia"`
	LogDeterminant  *float64        `json:"log_determinant"`
	DeterminantSign *int            `json:"determinant_sign"`
	ResidualNorm    *float64        `json:"residual_norm"`
	Optimality      *float64        `json:"optimality"`
	MaxChange       *float64        `json:"max_change"`
	CutOff          []int           `json:"cut_off"`
	History         []sampleJSON    `json:"history"`
}

type sampleJSON struct {
	Seconds      float64 `json:"seconds"`
	Iterations   float64 `json:"iterations"`
	Pseudocycles int     `json:"pseudocycles"`
	Residual     float64 `json:"residual"`
	Verified     bool    `json:"verified"`
	Stage        string  `json:"stage"`
}

func finite(v *float64) *float64 {
	if v == nil || math.IsNaN(*v) || math.IsInf(*v, 0) {
		return nil
	}
	return v
}

// estimate is nil for the 0 by which a report says that it has none.
func estimate(v float64) *float64 {
	if v == 0 {
		return nil
	}
	return finite(&v)
}

func encodeReports(reports []report, tolerance float64) string {
	const defaultTolerance = 1e-8
	encoded := make([]reportJSON, len(reports))
	for k, r := range reports {
		e := reportJSON{
			Status: r.Status, Warnings: append([]string{}, r.Warnings...), Method: r.Method, Precond: r.Precond, Schedule: r.Schedule,
			Why: r.Why, Reuse: r.Reuse, Iterations: r.Iterations, Tolerance: cmp.Or(tolerance, defaultTolerance),
			Residual: finite(&r.Residual), ErrorEstimate: estimate(r.ErrorEstimate), Condition: estimate(r.Condition),
			SetupSeconds: r.Setup.Seconds(), SolveSeconds: r.Solve.Seconds(),
			Rank: r.rank, ResidualNorm: finite(r.residualNorm), Optimality: finite(r.optimality),
			MaxChange: finite(r.maxChange), CutOff: append([]int{}, r.cutOff...), History: []sampleJSON{},
		}
		if r.failure != nil {
			e.Message = r.failure.Error()
		}
		if f := r.Factors; f.Known {
			e.Rank, e.LogDeterminant, e.DeterminantSign = &f.Rank, finite(&f.LogDeterminant), &f.DeterminantSign
			if f.Symmetric {
				e.Inertia = &f.Inertia
			}
		}
		for _, s := range r.History {
			if finite(&s.Residual) != nil {
				e.History = append(e.History, sampleJSON{s.Elapsed.Seconds(), s.Iterations, s.Pseudocycles, s.Residual, s.Verified, s.Stage})
			}
		}
		encoded[k] = e
	}
	text, _ := json.Marshal(encoded) // every number is finite
	return string(text)
}

func plot(path, title, text string) error {
	var reports []reportJSON
	if err := json.Unmarshal([]byte(text), &reports); err != nil {
		return fmt.Errorf("the reports to plot: %w", err)
	}
	duration := func(seconds float64) time.Duration { return time.Duration(seconds * float64(time.Second)) }
	runs, tolerance := make([]plots.Run, len(reports)), 0.0
	for k, e := range reports {
		r := solver.Report{
			Status: e.Status, Method: e.Method, Precond: e.Precond, Schedule: e.Schedule, Why: e.Why, Reuse: e.Reuse, Iterations: e.Iterations,
			Residual: *cmp.Or(e.Residual, new(math.NaN())), Setup: duration(e.SetupSeconds), Solve: duration(e.SolveSeconds),
		}
		for _, s := range e.History {
			r.History = append(r.History, solver.Sample{
				Elapsed: duration(s.Seconds), Iterations: s.Iterations, Pseudocycles: s.Pseudocycles, Residual: s.Residual, Verified: s.Verified, Stage: s.Stage,
			})
		}
		runs[k], tolerance = plots.Run{Report: r}, e.Tolerance
	}
	return plots.Convergence(path, title, tolerance, runs...)
}
