// Package order numbers the rows of a sparse matrix: to keep its factors sparse
// ([FillReducing], whose result [Forecast] predicts), or to keep neighbours close in memory ([Local]).
//
// An undirected [Graph] stands for the pattern of A + Aᵀ. An order lists the vertices, the
// first to be eliminated first. Results do not depend on the number of workers.
package order
