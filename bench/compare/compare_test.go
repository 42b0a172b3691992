package main

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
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
		"-n", "1000", "-repeats", "1", "-tools", dir, "-python", filepath.Join(dir, "python"), "-charts", dir,
	}, args...), &out, &errs)
	return status, out.String(), errs.String()
}

func TestEverySectionRunsWithoutPeers(t *testing.T) {
	if testing.Short() {
		t.Skip("starts many processes")
	}
	status, report, log := alone(t, "-workloads", "heat3d,porous3d")
	if status != 0 {
		t.Fatalf("status %d:\n%s", status, log)
	}
	for _, want := range []string{"PETSc is not measured", "SciPy is not measured", "not measured (heat3d)", "simulated, not measured", "schedule.png"} {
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
	status, report, _ := alone(t, "-sections", "values", "-workloads", "web", "-data", data)
	if status != 1 || !strings.Contains(report, "## Failures") || !strings.Contains(report, "web.npz") || strings.Contains(report, ": met") {
		t.Errorf("status %d:\n%s", status, report)
	}
}

func TestBadUsage(t *testing.T) {
	for _, args := range []string{"-sections speed", "-workloads heat3d,", "-n 5", "-repeats 0", "-method cg", "heat3d"} {
		if status, report, log := alone(t, strings.Fields(args)...); status != 2 || report != "" || log == "" {
			t.Errorf("%s: status %d, report %q, log %q", args, status, report, log)
		}
	}
}

func TestOnlyAConvergedConfigurationWins(t *testing.T) {
	const failed = `a warning
{"config": "cg+ilu", "seconds": 0.1, "iterations": 3, "residual": NaN}
{"config": "cg+gs", "seconds": 0.2, "iterations": 3, "residual": 1e-3}
`
	if best, err := fastestConfig([]byte(failed)); err == nil {
		t.Errorf("%s won", best.Method)
	}
	best, err := fastestConfig([]byte(failed + `{"config": "cg+jacobi", "seconds": 0.5, "residual": 9e-9}
{"config": "cg+ssor", "seconds": 0.4, "residual": 8e-9}
{"config": "cg+gamg", "seconds": 0.9, "residual": 1e-9}`))
	if err != nil || best.Method != "cg+ssor" || best.Seconds != 0.4 {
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
