// Package plots draws pictures of solves.
//
//	res, err := solver.Solve(ctx, a, b, nil)
//	err = plots.Convergence("convergence.png", "A.mtx", 1e-8, plots.Run{Report: res.Report})
//
// [Convergence] shows runs, [Compare] repeated runs under several settings, [Epochs] follows a dynamic system, [Timeline] shows
// which worker swept which block, [Sparsity] shows a matrix with its partition, and
// [Bars] shows named values. Convergence and Timeline also show the levels of multigrid.
//
// The path's extension picks the format: .png, .svg or .pdf. A file is written whole
// or not at all, and [CheckPath] finds a bad path before the solve. Titles and labels
// are plain text, never markup, and may be empty. Rows, blocks, levels and workers are shown
// counted from 1. All functions are safe for concurrent use.
package plots
