package main

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/asolve/asolve/internal/files/scenario"
	"github.com/asolve/asolve/internal/files/stored"
	"github.com/asolve/asolve/internal/linear/realform"
	"github.com/asolve/asolve/matfile"
	"github.com/asolve/asolve/solver"
)

// The command solves a complex system in its real form. Only the reports and the files
// that it writes go back to complex numbers and to the user's rows.

// isComplex reports whether any of the files that were read is complex.
func (s *system) isComplex() bool { return s.imag.A != nil || s.imag.B != nil || s.imag.X0 != nil }

// toRealForm replaces the real parts that were read by the real form of the whole system.
func (s *system) toRealForm(settings *solver.Settings) (err error) {
	began := time.Now()
	if s.matrix, err = scenario.ComplexMatrix(s.A, s.imag.A, realform.MayConjugate(string(settings.Method), string(settings.Precond))); err != nil {
		return err
	}
	form := s.matrix.Form
	interleave := func(re, im [][]float64) {
		for k := range re {
			if im == nil {
				re[k] = form.Vector(re[k], nil)
			} else {
				re[k] = form.Vector(re[k], im[k])
			}
		}
	}
	interleave(s.B, s.imag.B)
	interleave(s.X0, s.imag.X0)
	for _, b := range s.B {
		form.RHS(b)
	}
	s.A, s.imag, s.conversion = s.matrix.Real, stored.System{}, time.Since(began)
	return nil
}

// confirm verifies an answer for a column in complex arithmetic, and makes a failure name
// the user's rows. It adds the time that the real form has cost to the report.
func (s *system) confirm(column int, res *solver.Result[float64], failure error) error {
	form := s.matrix.Form
	if form == realform.Real {
		return failure
	}
	began := time.Now()
	if failure == nil {
		b := realform.Complex(form.RHS(slices.Clone(s.B[column])))
		if mismatch := realform.Verify(s.matrix.Complex, b, realform.Complex(res.X), res.Residual); mismatch != nil {
			res.Status, failure = solver.Stalled, fmt.Errorf("%w: %w", solver.ErrNotConverged, mismatch)
		}
	}
	res.Setup, res.Solve, s.conversion = res.Setup+s.conversion, res.Solve+time.Since(began), 0
	return form.Renumber(failure)
}

// writeUnknowns writes solutions of a system of the given form.
func writeUnknowns(path string, form realform.Form, columns ...[]float64) error {
	if form == realform.Real {
		return matfile.WriteVectors(path, columns...)
	}
	var values [][]complex128
	for _, x := range columns {
		values = append(values, realform.Complex(x))
	}
	return matfile.WriteComplexVectors(path, values...)
}

// previewUnknowns shows the start of a solution of a system of the given form, and how to get the rest.
func previewUnknowns(x []float64, form realform.Form) string {
	const most = 6
	if len(x) > most {
		return firstUnknowns(x, form, most) + "; -o FILE writes it all"
	}
	return firstUnknowns(x, form, most)
}

// firstUnknowns shows at most so many numbers of x, of which a complex value has two.
func firstUnknowns(x []float64, form realform.Form, most int) string {
	var parts []string
	for k := 0; k < len(x); k += form.Width() {
		if k+form.Width() > most {
			parts = append(parts, "...")
			break
		}
		text := fmt.Sprintf("%.6g", x[k])
		if form != realform.Real {
			text += fmt.Sprintf("%+.6gi", x[k+1])
		}
		parts = append(parts, text)
	}
	return "(" + strings.Join(parts, ", ") + ")"
}

// describeForm is what a report adds to the size of a matrix.
func describeForm(form realform.Form) string {
	return map[realform.Form]string{realform.Plain: ", complex", realform.Conjugated: ", complex symmetric"}[form]
}
