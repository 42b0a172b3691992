package main

import (
	"encoding/json"
	"math"
	"time"

	"github.com/asolve/asolve/solver"
)

var nan = math.NaN()

// refused is the status of what could not start: a bad line, or a method that does not suit the matrix.
const refused solver.Status = "refused"

// A number is null in JSON unless it is finite.
type number float64

func (n number) MarshalJSON() ([]byte, error) {
	if !isFinite(float64(n)) {
		return []byte("null"), nil
	}
	return json.Marshal(float64(n))
}

func isFinite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

// orNull is nil for a zero value, by which a report says that a field does not apply.
func orNull[T comparable](v T) *T {
	var zero T
	if v == zero {
		return nil
	}
	return &v
}

// A record holds the JSON keys that every solve has. Commands embed it to add their own.
type record struct {
	Status        solver.Status   `json:"status"`
	Method        solver.Method   `json:"method"`
	Precond       *solver.Precond `json:"precond"`
	Schedule      solver.Schedule `json:"schedule"`
	Kernel        string          `json:"kernel"`
	Rows          int             `json:"rows"`
	Entries       int             `json:"entries"`
	Workers       int             `json:"workers"`
	Blocks        int             `json:"blocks"`
	Iterations    int             `json:"iterations"`
	Pseudocycles  *int            `json:"pseudocycles"`
	Omega         *float64        `json:"omega"`
	Residual      number          `json:"residual"`
	ErrorEstimate *number         `json:"error_estimate"`
	Condition     *number         `json:"condition"`
	Seconds       seconds         `json:"seconds"`
	Why           string          `json:"why"`
	Reuse         *string         `json:"reuse"`
	Message       *string         `json:"message"` // why there is no answer
	factorsRecord
	*clusterRecord
}

// factorsRecord has what complete factors tell of the matrix. Without them it is all null.
type factorsRecord struct {
	Inertia         *[3]int `json:"inertia"`
	LogDeterminant  *number `json:"log_determinant"`
	DeterminantSign *int    `json:"determinant_sign"`
	Rank            *int    `json:"rank"`
}

type seconds struct {
	Read  float64 `json:"read"`
	Setup float64 `json:"setup"`
	Solve float64 `json:"solve"`
}

// An outcome is all that is reported of one solve or epoch.
type outcome struct {
	solver.Report
	rows, entries int
	read          time.Duration
	failure       error          // nil if it converged
	cluster       *clusterRecord // nil on one machine
}

// relaxed reports whether the last method was one that has pseudocycles and an ω.
func (o outcome) relaxed() bool { return o.Omega != 0 }

func (o outcome) record() record {
	r := record{
		Status: o.Status, Method: o.Method, Precond: orNull(o.Precond), Schedule: o.Schedule, Kernel: o.Kernel,
		Rows: o.rows, Entries: o.entries, Workers: o.Workers, Blocks: o.Blocks,
		Iterations: o.Iterations, Omega: orNull(o.Omega), Residual: number(o.Residual),
		ErrorEstimate: orNull(number(o.ErrorEstimate)), Condition: orNull(number(o.Condition)),
		Seconds: seconds{o.read.Seconds(), o.Setup.Seconds(), o.Solve.Seconds()},
		Why:     o.Why, Reuse: orNull(o.Reuse), clusterRecord: o.cluster,
	}
	if o.relaxed() && o.cluster == nil {
		r.Pseudocycles = &o.Pseudocycles
	}
	if f := o.Factors; f.Known {
		r.Rank, r.LogDeterminant, r.DeterminantSign = &f.Rank, new(number(f.LogDeterminant)), &f.DeterminantSign
		if f.Symmetric {
			r.Inertia = &f.Inertia
		}
	}
	if o.failure != nil {
		r.Message = orNull(errorText(o.failure))
	}
	return r
}
