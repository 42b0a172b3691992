//go:build !arm64 || purego

package dense

// baseline is what every processor of this architecture can run.
const baseline = portable

// No [Kernels] value of this build leads to these.

const noNEON = "dense: this build has no NEON"

func stripNEON(_, _, _ *float64, _, _, _, _, _, _, _ int) { panic(noNEON) }

func subMulVecNEON(_, _, _, _ *float64, _, _, _, _ int) { panic(noNEON) }
