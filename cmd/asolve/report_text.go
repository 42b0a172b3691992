package main

import (
	"fmt"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/asolve/asolve/solver"
)

// methodText is "async sor", say, or "cg+amg (kept)".
func methodText(r solver.Report) string {
	text := string(r.Method)
	switch {
	case r.Omega != 0 || r.Method == solver.Multigrid:
		text = string(r.Schedule) + " " + text
	case r.Precond != "" && r.Precond != solver.NoPrecond:
		text += "+" + string(r.Precond)
	}
	if r.Reuse != "" {
		text += " (" + r.Reuse + ")"
	}
	return text
}

func residualText(residual float64) string {
	switch {
	case !isFinite(residual):
		return "-"
	case residual == 0:
		return "0"
	}
	return fmt.Sprintf("%.1e", residual)
}

// roundedUp writes a bound with two digits, and keeps it a bound.
func roundedUp(bound float64) string {
	text := fmt.Sprintf("%.1e", bound)
	if shown, _ := strconv.ParseFloat(text, 64); shown < bound {
		return fmt.Sprintf("%.1e", 1.05*bound)
	}
	return text
}

func durationText(d time.Duration) string {
	switch {
	case d >= 100*time.Second:
		return d.Round(time.Second).String()
	case d >= time.Second:
		return fmt.Sprintf("%.2fs", d.Seconds())
	case d >= 10*time.Millisecond:
		return fmt.Sprintf("%.0fms", 1e3*d.Seconds())
	}
	return fmt.Sprintf("%.2fms", 1e3*d.Seconds())
}

// plural writes a count with its noun.
func plural(n int, noun string) string {
	if stem, ok := strings.CutSuffix(noun, "ry"); ok && n != 1 {
		noun = stem + "ries"
	} else if n != 1 {
		noun += "s"
	}
	return strconv.Itoa(n) + " " + noun
}

func plotTitle(path string) string { return filepath.Base(inputName(path)) }

// inputName is what reports call a path.
func inputName(path string) string {
	if path == "-" {
		return "standard input"
	}
	return path
}
