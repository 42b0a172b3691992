package network

import (
	"errors"
	"slices"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/internal/base/indexed"
)

// An Edit is a change to a link or an injection. [Network.With] checks it.
type Edit struct {
	kind  editKind
	index int
	value float64
}

type editKind int

const (
	takeOut editKind = iota + 1
	putBack
	setWeight
	setInjection
)

// TakeOut takes a link out, so that it carries nothing. One that is out already stays so.
func TakeOut(link int) Edit { return Edit{kind: takeOut, index: link} }

// PutBack is the opposite of [TakeOut]. The link has the weight that it was last given.
func PutBack(link int) Edit { return Edit{kind: putBack, index: link} }

// SetWeight gives a link another weight. One that is out stays so.
func SetWeight(link int, weight float64) Edit { return Edit{setWeight, link, weight} }

// SetInjection gives a node another injection.
func SetInjection(node int, value float64) Edit { return Edit{setInjection, node, value} }

// With returns the network after the edits, taken in order. They may leave an [Network.Island].
// It takes time for what differs from the network that [New] returned, and not for the rest.
func (n *Network) With(edits ...Edit) (*Network, error) {
	next := &Network{origin: n.origin, links: slices.Clone(n.links), injections: slices.Clone(n.injections)}
	for _, e := range edits {
		if err := next.edit(e); err != nil {
			return nil, err
		}
	}
	next.links = slices.DeleteFunc(next.links, func(s linkState) bool { return !s.out && s.weight == n.given[s.link].Weight })
	touched := make([]int32, 0, 2*len(next.links))
	for _, s := range next.links {
		touched = append(touched, int32(n.given[s.link].Source), int32(n.given[s.link].Target))
	}
	next.island = n.forest.Follow((*graph)(next), touched).CutOff
	return next, nil
}

// edit changes a network that nobody else has yet seen.
func (n *Network) edit(e Edit) error {
	switch {
	case e.kind == 0:
		return errors.New("an edit is empty")
	case e.kind == setInjection && (e.index < 0 || e.index >= n.Nodes()):
		return indexed.Errorf("node %d is not one of the %d nodes", indexed.Index(e.index), n.Nodes())
	case e.kind == setInjection && !isFinite(e.value):
		return indexed.Errorf("the new injection at node %d is %v", indexed.Index(e.index), e.value)
	case e.kind == setInjection:
		at, found := n.findInjection(e.index)
		if !found {
			n.injections = slices.Insert(n.injections, at, injection{node: e.index})
		}
		n.injections[at].value = e.value
		return nil
	case e.index < 0 || e.index >= n.Links():
		return indexed.Errorf("link %d is not one of the %d links", indexed.Index(e.index), n.Links())
	case !isFinite(e.value):
		return indexed.Errorf("the new weight of link %d is %v", indexed.Index(e.index), e.value)
	}
	at, found := n.findLink(e.index)
	if !found {
		n.links = slices.Insert(n.links, at, linkState{link: e.index, weight: n.given[e.index].Weight})
	}
	if e.kind == setWeight {
		n.links[at].weight = e.value
	} else {
		n.links[at].out = e.kind == takeOut
	}
	return nil
}

// ChangesSince returns the changes that take a running [dynamic.System] from the operator of
// an old network to that of n. It panics unless both go back to the same call of [New].
//
//	next, err := grid.With(network.TakeOut(7))
//	epoch, err := running.Apply(next.ChangesSince(grid)...)
func (n *Network) ChangesSince(old *Network) []dynamic.Change {
	if n.origin != old.origin {
		panic("network: the two networks do not come from the same call of New")
	}
	var changes []dynamic.Change
	n.eachDifference(old,
		func(i, j int, value float64) { changes = append(changes, dynamic.SetEntry(i, j, value)) },
		func(i int, value float64) { changes = append(changes, dynamic.SetRHS(i, value)) })
	return changes
}

// eachDifference visits the entries of the matrix and of b in which n differs from old.
func (n *Network) eachDifference(old *Network, entry func(i, j int, value float64), rhs func(i int, value float64)) {
	const usualEntries = 32
	before := make([]float64, 0, usualEntries)
	for _, i := range n.rowsThatMayDiffer(old) {
		before = before[:0]
		oldB := old.eachEntry(i, func(_ int, value float64) { before = append(before, value) })
		k := 0
		b := n.eachEntry(i, func(j int, value float64) {
			if value != before[k] {
				entry(i, j, value)
			}
			k++
		})
		if b != oldB {
			rhs(i, b)
		}
	}
}

func (n *Network) rowsThatMayDiffer(old *Network) []int {
	rows := slices.Concat(n.island, old.island)
	for _, s := range slices.Concat(n.links, old.links) {
		if n.weight(s.link) != old.weight(s.link) {
			rows = append(rows, n.given[s.link].Source, n.given[s.link].Target)
		}
	}
	for _, s := range slices.Concat(n.injections, old.injections) {
		if n.Injection(s.node) != old.Injection(s.node) {
			rows = append(rows, s.node)
		}
	}
	slices.Sort(rows)
	return slices.Compact(rows)
}
