// Package table reads and writes delimited text: dense matrices, triplets, edge lists,
// adjacency lists and values of nodes.
//
// One rule reads them all, from the first 200 rows. The separator is the first of tab,
// semicolon, bar, comma and blank that most rows have. Words above the data are titles,
// and a row of them with a name for each column is the header. A first column without a
// name labels the rows. A column gets its role from the options, else from its name, else
// from its position. Every other row must then fit, and a table that ordinary programs
// could have written with either of two meanings gets a message with the option for each.
package table
