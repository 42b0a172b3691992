// Package sparse holds matrices in compressed sparse row form, as gonum matrices.
//
// Assemble a matrix entry by entry with [Triplets], adopt existing arrays with
// [NewCSR], or convert any mat.Matrix with [FromMatrix]. Indices count from 0.
// Bad data gives an error; only At, Row and MulVecTo panic, on an index or a size
// that does not fit, as gonum's matrices do.
package sparse
