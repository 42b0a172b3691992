//go:build !purego

package column

import "github.com/asolve/asolve/internal/kernel/dense"

//go:noescape
func eliminateAVX2(p *Program, v *Numbers, limits *[2][]float64, pivot, target int) (nextPivot, nextTarget int)

//go:noescape
func forwardAVX2(start, index *int32, values, y *float64, pivots int)

//go:noescape
func backwardAVX2(start, index, otherStart, otherIndex *int32, values, x, y *float64, pivots int)

//go:noescape
func forwardLanesAVX2(start, index *int32, values *float64, y *dense.Lanes, pivots int)

//go:noescape
func backwardLanesAVX2(start, index, otherStart, otherIndex *int32, values *float64, x, y *dense.Lanes, pivots int)
