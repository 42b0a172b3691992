// Package radius decides whether relaxation on a matrix converges under every
// schedule. That is so exactly when ρ(B) < 1, where B = |I − D⁻¹A| and D is the
// diagonal of A (D. Chazan and W. Miranker, "Chaotic relaxation", 1969).
//
// Every bound comes from a vector, by the inequalities of Collatz and Wielandt:
// Bv ≤ qv with v > 0 gives ρ ≤ q, and Bv ≥ qv with 0 ≠ v ≥ 0 gives ρ ≥ q. They are
// evaluated with outward rounding, so the heuristics that propose vectors can make
// a bound loose but never wrong. Effort is counted in entries and not in time, so
// the result is the same on every run and for any number of workers.
//
// One pass gives the row sums of B, and for a symmetric A a Rayleigh quotient. A matrix of
// 100,000 entries or more that this decides gets no more work. Otherwise B is split into its
// strongly connected components, and better weights come from each row's distance to the
// strictly dominant rows, from power steps, and from shifted inverse iteration.
package radius
