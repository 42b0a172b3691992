//go:build !amd64 || purego

package dense

// No [Kernels] value of this build leads to these.

const noAssembly = "dense: this build has no assembly"

func stripAVX2(_, _, _ *float64, _, _, _, _, _, _, _ int) { panic(noAssembly) }

func subMulVecAVX2(_, _, _, _ *float64, _, _, _, _ int) { panic(noAssembly) }

func combineAVX2(_, _, _ *float64, _ int, _, _ float64) { panic(noAssembly) }

func maxAbsAVX2(_ *float64, _ int) float64 { panic(noAssembly) }

func stripAVX512(_, _, _ *float64, _, _, _, _, _, _, _ int) { panic(noAssembly) }

func subMulVecAVX512(_, _, _, _ *float64, _, _, _, _ int) { panic(noAssembly) }

func combineAVX512(_, _, _ *float64, _ int, _, _ float64) { panic(noAssembly) }

func maxAbsAVX512(_ *float64, _ int) float64 { panic(noAssembly) }

func forwardLanesAVX2(_ *float64, _ *int32, _ *Lanes, _, _ int, _ bool) { panic(noAssembly) }

func backwardLanesAVX2(_ *float64, _, _ *int32, _, _ *Lanes, _, _ int) { panic(noAssembly) }

func forwardAVX2(_ *float64, _ *int32, _ *float64, _, _ int, _ bool) { panic(noAssembly) }

func backwardAVX2(_ *float64, _, _ *int32, _, _ *float64, _, _ int) { panic(noAssembly) }
