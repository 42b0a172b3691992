// Package substructure is one machine's part of a multigrid method that spans several.
//
// The rows of a system are divided into subdomains. A node is on the interface if it
// reads a node of another subdomain or is read by one, and is interior otherwise. Each
// subdomain coarsens its interior by smoothed aggregation, and keeps the interface
// nodes as they are on every level. So the set-up needs no communication, and the last
// levels of all subdomains fit together into the exact Galerkin matrix PᵀAP of the
// whole system, whose unknowns are the interface and a few coarse interior nodes.
//
// One process solves that coarse system. The subdomains smooth only their interiors,
// which do not touch, so they never wait for each other.
//
// The iterate is x = u + Py, where u is the sum of the start and of all smoothing, and
// y is the coarse solution. A subdomain sends its rows of Pᵀ(b − Au), and receives y.
// Both are totals and not increments, so however late a message is, no correction can
// be applied twice, and any mix of old and new messages describes a true iterate.
//
// P. Vaněk, J. Mandel and M. Brezina, "Algebraic multigrid by smoothed aggregation for
// second and fourth order elliptic problems", Computing 56 (1996). M. Griebel,
// "Multilevel algorithms considered as iterative methods on semidefinite systems",
// SIAM J. Sci. Comput. 15 (1994), for the splitting of x.
package substructure
