// Package scalar eliminates the cheap pivots of a sparse matrix one at a time, and records the
// operations so that new values can replay them. That is all or most of the factorization of a
// circuit or a network. What is left, the core, is a Schur complement for a supernodal method.
//
// Pivots are chosen by the rule of Markowitz ("The elimination form of the inverse and its
// application to linear programming", 1957), which for a symmetric matrix is minimum degree.
// Singletons come first, so a triangular part gets no fill. Pivots are taken in rounds of
// independent ones, as in Liu's multiple elimination, and by increasing cost within a round.
// So neighbouring operations do not wait for each other, and their loops have equal lengths.
//
// A pivot is stable if it adds little to any entry of the equilibrated matrix. Rows that have no
// such pivot stay in the core. The scaling serves only such tests: the factors are those of the
// matrix as it is given, and rows and columns keep their numbers.
package scalar
