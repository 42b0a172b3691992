//go:build !amd64 || purego

package column

import "github.com/asolve/asolve/internal/kernel/dense"

// No [Kernels] value of this build leads to these.

const noAssembly = "column: this build has no assembly"

func eliminateAVX2(_ *Program, _ *Numbers, _ *[2][]float64, _, _ int) (_, _ int) { panic(noAssembly) }

func forwardAVX2(_, _ *int32, _, _ *float64, _ int) { panic(noAssembly) }

func backwardAVX2(_, _, _, _ *int32, _, _, _ *float64, _ int) { panic(noAssembly) }

func forwardLanesAVX2(_, _ *int32, _ *float64, _ *dense.Lanes, _ int) { panic(noAssembly) }

func backwardLanesAVX2(_, _, _, _ *int32, _ *float64, _, _ *dense.Lanes, _ int) { panic(noAssembly) }
