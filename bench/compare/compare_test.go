package main

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestMain(m *testing.M) {
	if os.Getenv(childVariable) != "" {
		os.Exit(serve())
	}
	os.Exit(m.Run())
}

// alone runs the command on a small system, with no peer to be found.
func alone(t *testing.T, args ...string) (status int, report, log string) {
	t.Helper()
	dir := t.TempDir()
	var out, errs strings.Builder
	status = run(t.Context(), append([]string{
		"-n", "1000", "-repeats", "1", "-python", filepath.Join(dir, "python"), "-charts", dir,
	}, args...), &out, &errs)
	return status, out.String(), errs.String()
}

func TestEverySectionRunsWithoutPeers(t *testing.T) {
	if testing.Short() {
		t.Skip("starts many processes")
	}
	build := filepath.Join(t.TempDir(), "asolve")
	if _, err := output(command(t.Context(), "go", "build", "-o", build, "../../cmd/asolve")); err != nil {
		t.Fatal(err)
	}
	status, report, log := alone(t, "-workloads", "heat3d,porous3d,network,beam3d,plate",
		"-matrices", "../../examples", "-asolve", build, "-other", build)
	if status != 0 {
		t.Fatalf("status %d:\n%s", status, log)
	}
	for _, want := range []string{"petsc is not measured", "scipy is not measured", "not measured (heat3d)", "schedule.png"} {
		if !strings.Contains(report, want) {
			t.Errorf("the report lacks %q", want)
		}
	}
	parts := strings.Split(report, "\n## ")[1:]
	if len(parts) != len(sections) {
		t.Fatalf("%d sections, want %d", len(parts), len(sections))
	}
	for _, part := range parts {
		if !strings.Contains(part, "| --- |") && canPin {
			t.Errorf("no table in %s", part)
		}
	}
}

func TestAFailureIsReportedAndMeetsNoTarget(t *testing.T) {
	data := t.TempDir()
	folder := filepath.Join(data, "gallery-1000-1")
	if err := os.Mkdir(folder, 0o777); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(filepath.Join(folder, "web_b.npy"), nil, 0o666); err != nil {
		t.Fatal(err)
	}
	status, report, _ := alone(t, "-sections", "relaxation", "-workloads", "web", "-data", data)
	if status != 1 || !strings.Contains(report, "## Failures") || !strings.Contains(report, "web.npz") || strings.Contains(report, ": met") {
		t.Errorf("status %d:\n%s", status, report)
	}
}

func TestBadUsage(t *testing.T) {
	for _, args := range []string{"-sections speed", "-workloads heat3d,", "-workloads social", "-matrices nowhere", "-n 5", "-repeats 0", "-method cg", "heat3d"} {
		if status, report, log := alone(t, strings.Fields(args)...); status != 2 || report != "" || log == "" {
			t.Errorf("%s: status %d, report %q, log %q", args, status, report, log)
		}
	}
}

func TestOnlyAConvergedConfigurationWins(t *testing.T) {
	run := func(config string, _ time.Duration) (outcome, error) {
		return map[string]outcome{
			"wrong": {Seconds: 0.1, Residual: 1e-3}, "nan": {Seconds: 0.1, Residual: math.NaN()},
			"slow": {Seconds: 0.5, Residual: 9e-9}, "fast": {Seconds: 0.4, Residual: 8e-9},
		}[config], map[string]error{"stopped": context.DeadlineExceeded, "broken": errors.ErrUnsupported}[config]
	}
	if best, err := fastestConfig([]string{"wrong", "nan", "stopped", "broken"}, time.Minute, run); !errors.Is(err, errors.ErrUnsupported) {
		t.Errorf("%q won, with error %v", best.Method, err)
	}
	best, err := fastestConfig([]string{"wrong", "slow", "stopped", "fast", "broken", "nan"}, time.Minute, run)
	if err != nil || best.Method != "fast" || best.Seconds != 0.4 {
		t.Errorf("%s won in %g s, error %v", best.Method, best.Seconds, err)
	}
}

func TestStatistics(t *testing.T) {
	for _, c := range [][2]string{
		{sample{0.22, 0.18, 0.2}.asTime(), "200 ms ±10%"},
		{sample{1, 3}.asTime(), "2.00 s ±50%"},
		{sample{}.asTime(), missing},
		{number(sample{2, 8}.geometricMean()), "4.00"},
		{number(sample{2, math.NaN()}.geometricMean()), missing},
	} {
		if c[0] != c[1] {
			t.Errorf("got %s, want %s", c[0], c[1])
		}
	}
}
