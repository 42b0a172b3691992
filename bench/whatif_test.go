package bench

import (
	"testing"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/internal/files/scenario"
	"github.com/asolve/asolve/internal/testenv"
	"github.com/asolve/asolve/network"
	"github.com/asolve/asolve/solver"
)

// BenchmarkWhatIf takes out each link of two of Europe's power grids in turn.
func BenchmarkWhatIf(b *testing.B) {
	for _, grid := range []struct{ name, ground string }{{"case1354pegase", "bus640"}, {"case9241pegase", "bus4231"}} {
		b.Run(grid.name, func(b *testing.B) {
			net, err := scenario.NetworkFiles{
				Links:      scenario.File{Path: testenv.Shared(b, "data/networks/"+grid.name+"_links.csv.gz")},
				Injections: scenario.File{Path: testenv.Shared(b, "data/networks/"+grid.name+"_injections.csv.gz")},
				Grounds:    []scenario.Name{{Text: grid.ground}},
			}.Read()
			if err != nil {
				b.Fatal(err)
			}
			cases := 0
			for b.Loop() {
				err := net.Screen(b.Context(), net.EachLink(), nil, func(c *network.Case) error {
					cases++
					if c.Status != solver.Converged && c.Status != dynamic.CutOff {
						return c.Err
					}
					return nil
				})
				if err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(1e6*b.Elapsed().Seconds()/float64(cases), "µs/case")
		})
	}
}
