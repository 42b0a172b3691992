// Package network solves and studies networks of weighted links, such as a power grid under
// the DC approximation, a circuit of resistors, or pipes with laminar flow.
//
// Each node has a potential x, which is 0 at a ground. The flow on a link is
// weight × (x at its source − x at its target). At each node but a ground, the flows that
// leave add up to the injection. That is a linear system, which [Network.Operator] gives to
// the packages solver and dynamic. A network keeps what its matrix has lost: parallel links
// stay apart, links to a ground exist, and islands are found exactly.
//
// Nodes and links count from 0.
package network
