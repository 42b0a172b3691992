package scenario

import (
	"errors"
	"slices"

	"go.yaml.in/yaml/v3"

	"github.com/asolve/asolve/network"
)

// The keys for a network, of a scenario and of an epoch. Edits take effect in this order.
var (
	networkKeys = []string{"links", "injections", "ground"}
	editKeys    = []string{"set_weight", "set_injection", "link_out", "link_in"}
)

// An Edit is an item of one of an epoch's keys for a network.
type Edit struct {
	Key   string
	Name  // of the link or the node
	Value float64
}

// network reads one of the networkKeys.
func (p *parser) network(f field, files *NetworkFiles) {
	switch f.key.Value {
	case "links":
		files.Links = p.file(f)
	case "injections":
		files.Injections = p.file(f)
	case "ground":
		for _, item := range oneOrMany(f.value) {
			files.Grounds = append(files.Grounds, p.name(f, item))
		}
	}
}

func (p *parser) name(f field, item *yaml.Node) Name {
	return Name{p.text(field{f.key, p.visit(item)}, "a list of names or numbers"), p.place(item)}
}

// edits adds the items of one of the editKeys.
func (p *parser) edits(f field, edits []Edit) []Edit {
	key := f.key.Value
	if key == "link_out" || key == "link_in" {
		for _, item := range oneOrMany(f.value) {
			edits = append(edits, Edit{Key: key, Name: p.name(f, item)})
		}
	} else {
		rule := key + " must be a list of [name, value], such as [[7, 0.5]]"
		for item := range p.list(f.value, rule) {
			item = p.visit(item)
			if item.Kind != yaml.SequenceNode || len(item.Content) != 2 {
				p.failf(item, "%s, but an item is %s", rule, shown(item))
				break
			}
			number := p.visit(item.Content[1])
			value, ok := finite(number.Value)
			if !ok {
				p.failf(item, "a value of %s must be a finite real number, not %s", key, shown(number))
			}
			edits = append(edits, Edit{key, p.name(f, item.Content[0]), value})
		}
	}
	slices.SortStableFunc(edits, func(a, b Edit) int { return slices.Index(editKeys, a.Key) - slices.Index(editKeys, b.Key) })
	return edits
}

// summary says in a few words what the edit does.
func (e Edit) summary() string {
	name := printable(e.Text)
	switch e.Key {
	case "link_out":
		return "link " + name + " out"
	case "link_in":
		return "link " + name + " in"
	case "set_weight":
		return "weight of link " + name
	}
	return "injection at " + name
}

var errNoNetwork = errors.New("links and injections belong to a network, and this system is a matrix; use set, add and set_rhs")

// Edits checks an epoch against the network, and returns its edits.
func (n *Names) Edits(e *Epoch) ([]network.Edit, error) {
	if e.changesMatrix() || len(e.Watch) > 0 {
		return nil, e.Errorf("a network has no rows or entries to name; it takes link_out, link_in, set_weight and set_injection")
	}
	edits := make([]network.Edit, len(e.Edits))
	for k, edit := range e.Edits {
		var index int
		var err error
		if edit.Key == "set_injection" {
			index, err = n.findNode(edit.Name, "the node")
		} else {
			index, err = n.findLink(edit.Name)
		}
		if err != nil {
			return nil, err
		}
		switch edit.Key {
		case "link_out":
			edits[k] = network.TakeOut(index)
		case "link_in":
			edits[k] = network.PutBack(index)
		case "set_weight":
			edits[k] = network.SetWeight(index, edit.Value)
		case "set_injection":
			edits[k] = network.SetInjection(index, edit.Value)
		}
	}
	return edits, nil
}

// LoneOutage returns the link that an epoch takes out, if there is just one, or else -1.
func (n *Names) LoneOutage(e *Epoch) int {
	link := -1
	for _, edit := range e.Edits {
		if edit.Key != "link_out" {
			continue
		}
		k, err := n.findLink(edit.Name)
		if err != nil || link >= 0 && k != link {
			return -1
		}
		link = k
	}
	return link
}

func (e *Epoch) changesMatrix() bool {
	return e.Matrix.given() || e.RHS.given() || e.Grow+len(e.Set)+len(e.Add)+len(e.SetRHS)+len(e.Leave)+len(e.Join) > 0
}

// editNetwork adds the changes that an epoch makes to a network.
func (s *Step) editNetwork(e *Epoch) error {
	before := s.Problem.Network
	if before == nil {
		if len(e.Edits) > 0 {
			return e.Edits[0].Errorf("%w", errNoNetwork)
		}
		return nil
	}
	edits, err := before.Edits(e)
	if err != nil {
		return err
	}
	after, err := before.With(edits...)
	if err != nil {
		return e.Errorf("%w", err)
	}
	s.Problem.Network, s.Changes = &Network{after, before.Names}, after.ChangesSince(before.Network)
	return nil
}
