package model

import (
	"fmt"
	"iter"
	"math/rand/v2"
	"slices"
)

// Faults says how far a [Random] schedule strays from the static, synchronous one,
// which the zero value gives.
type Faults struct {
	Idle        float64 // chance that a node does not activate at a tick
	Delay       int     // a message is late by 0 to Delay ticks, all equally likely
	Loss        float64 // chance that a message never arrives
	Reorder     float64 // chance that a message is accepted although a newer one overtook it
	Duplicate   float64 // chance that a message is accepted again, 1 to Delay+1 ticks later
	EpochLength int     // mean number of ticks in an epoch; 0 is one epoch for ever
	Churn       float64 // chance that a node leaves or joins when the epoch changes
}

// Random returns a seeded schedule in which each node sends its state to every
// node at every tick, over a network with the given faults. All nodes take part
// in epoch 0. It stores only the epochs, and works out β when that is asked for.
func Random(nodes, ticks int, seed uint64, faults Faults) (Schedule, error) {
	if err := checkSize(nodes, ticks); err != nil {
		return nil, err
	}
	if err := faults.check(); err != nil {
		return nil, err
	}
	entries := float64(ticks) + float64(nodes)
	if faults.EpochLength > 0 {
		entries += float64(nodes) * float64(ticks/faults.EpochLength)
	}
	if entries > maxEntries {
		return nil, fmt.Errorf("model: %d nodes and %d ticks are too many for a random schedule with such epochs", nodes, ticks)
	}
	rng, epochs := rand.New(rand.NewPCG(seed, 0)), newTable(nodes)
	now := &tick{begins: true, config: Config{0, everyone(nodes)}}
	for ; now.time <= ticks; now.time++ {
		epochs.add(now)
		now.begins = faults.EpochLength > 0 && rng.IntN(faults.EpochLength) == 0
		if !now.begins {
			continue
		}
		now.config.Epoch++
		for i, in := range now.config.Participants {
			now.config.Participants[i] = in != (rng.Float64() < faults.Churn)
		}
	}
	return &network{epochs, faults, rng.Uint64(), nodes}, nil
}

func everyone(nodes int) []bool { return slices.Repeat([]bool{true}, nodes) }

func (f Faults) check() error {
	for _, p := range []float64{f.Idle, f.Loss, f.Reorder, f.Duplicate, f.Churn} {
		if !(p >= 0 && p <= 1) {
			return fmt.Errorf("model: a chance of %v is outside 0 to 1", p)
		}
	}
	if f.Delay < 0 || f.Delay > maxEntries || f.EpochLength < 0 {
		return fmt.Errorf("model: a delay of %d or an epoch length of %d is out of range", f.Delay, f.EpochLength)
	}
	return nil
}

// A network draws the fate of each message and activation from dice of its own.
type network struct {
	Schedule // for the size and the epochs
	Faults
	seed  uint64
	nodes int
}

// dice is the SplitMix64 generator of Steele, Lea and Flood, which costs nothing to seed.
type dice uint64

func (d *dice) roll() uint64 {
	*d += 0x9e3779b97f4a7c15
	z := uint64(*d)
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}

// fork returns dice that depend on d and on the key.
func (d dice) fork(key int) dice {
	d ^= dice(key)
	return dice(d.roll())
}

func (d *dice) uniform() float64 { return float64(d.roll()>>11) / (1 << 53) }

func (d *dice) happens(chance float64) bool { return chance > 0 && d.uniform() < chance }

func (n *network) Active(t int) iter.Seq[int] {
	return func(yield func(int) bool) {
		now := dice(n.seed).fork(-t)
		for i := range n.nodes {
			if d := now.fork(i); !d.happens(n.Idle) && !yield(i) {
				return
			}
		}
	}
}

// fate says when, up to time t, a link delivers the state of time sent. Ordinary is when it is
// accepted if it is news, and insisting the last time at which it is accepted anyway. 0 is never.
func (n *network) fate(link dice, sent, t int) (ordinary, insisting int) {
	d := link.fork(sent)
	if d.happens(n.Loss) {
		return 0, 0
	}
	arrival := sent + 1 + int(d.uniform()*float64(n.Delay+1))
	switch {
	case arrival > t:
		return 0, 0
	case d.happens(n.Reorder):
		insisting = arrival
	default:
		ordinary = arrival
	}
	if d.happens(n.Duplicate) {
		if again := arrival + 1 + int(d.uniform()*float64(n.Delay+1)); again <= t {
			insisting = again
		}
	}
	return ordinary, insisting
}

// Sent returns the last message that insisted, or the newest that has arrived since.
func (n *network) Sent(t, i, j int) int {
	link := dice(n.seed).fork(i + 1).fork(j)
	base, baseArrival := 0, 0
	if n.Reorder > 0 || n.Duplicate > 0 {
		// No message takes longer than this, so older ones cannot undo a newer one's arrival.
		longest := 2*n.Delay + 2
		for sent, latest := t-1, 0; sent >= max(0, latest-longest); sent-- {
			ordinary, insisting := n.fate(link, sent, t)
			latest = max(latest, ordinary, insisting)
			if insisting >= max(baseArrival, 1) { // of two that arrive together, the older is seen
				base, baseArrival = sent, insisting
			}
		}
	}
	for sent := t - 1; sent > base; sent-- {
		if ordinary, _ := n.fate(link, sent, t); ordinary > baseArrival {
			return sent
		}
	}
	return base
}
