package plots

import (
	"errors"
	"fmt"
	"image/color"
	"slices"
	"sort"
	"strconv"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/asolve/asolve/dynamic"
	"github.com/asolve/asolve/dynamic/model"
)

// The kinds of read, in the order in which they are drawn.
const (
	newestRead = iota
	staleRead
	oldEpochRead
	departedRead
)

var readKeys = []struct {
	line draw.LineStyle
	text string
}{
	newestRead:   {draw.LineStyle{Color: color.Gray{Y: 175}, Width: 0.6}, "read of the newest value"},
	staleRead:    {draw.LineStyle{Color: blue, Width: 0.9}, "of an older one"},
	oldEpochRead: {draw.LineStyle{Color: palette[4], Width: 1.2}, "from an earlier epoch"},
	departedRead: {draw.LineStyle{Color: red, Width: 1.8}, "of a node that has left"},
}

// Schedule draws who read which version in a replay of at most [dynamic.MaxLoggedNodes] nodes,
// which it counts from 1. It shows some forty ticks from the given one. If that is negative it
// shows the first read of a node that has left, or else of an earlier epoch, or else the start.
func Schedule(path, title string, h *dynamic.History, from int) error {
	const shown = 40
	if h.Nodes > dynamic.MaxLoggedNodes {
		return fmt.Errorf("a schedule is drawn for at most %d nodes, and this one has %d", dynamic.MaxLoggedNodes, h.Nodes)
	}
	kinds := kindsOfReads(h)
	if from < 0 {
		from = 0
		if len(kinds) > 0 && slices.Max(kinds) >= oldEpochRead {
			first := h.Log[slices.Index(kinds, slices.Max(kinds))]
			from = max(0, min(first.Time, h.Ticks-shown/2)-shown/2)
		}
	}
	to := min(from+shown, h.Ticks)
	if int64(len(h.Log)) < h.Reads {
		to = min(to, h.Log[len(h.Log)-1].Time-1)
	}
	if from > 0 && from >= to {
		return errors.New("the reads of that tick are not known; the last that can be drawn is " + strconv.Itoa(to-1))
	}

	x := axis{label: "tick", min: float64(from) - 1, max: float64(to) + 0.5}
	for t := from + (5-from%5)%5; t <= to; t += 5 {
		x.ticks = append(x.ticks, plot.Tick{Value: float64(t), Label: strconv.Itoa(t)})
	}
	update := verifiedMark(ink, 2.5)
	// The lines of versions from before the first tick that is shown begin at the left edge.
	place := func(t, node int) (x, y float64) { return float64(max(t, from-1)), float64(node) + 0.5 }
	used := make([]bool, len(readKeys))
	reads := func(c draw.Canvas, at func(x, y float64) vg.Point) {
		for kind, style := range readKeys {
			for k, r := range h.Log {
				if kinds[k] == kind && from <= r.Time && r.Time <= to && r.Source != r.Reader {
					c.StrokeLines(style.line, []vg.Point{at(place(r.Written, r.Source)), at(place(r.Time, r.Reader))})
				}
			}
		}
		for _, r := range h.Log {
			if from <= r.Time && r.Time <= to {
				c.DrawGlyphNoClip(update, at(place(r.Time, r.Reader)))
			}
		}
	}
	for k, r := range h.Log {
		used[kinds[k]] = used[kinds[k]] || from <= r.Time && r.Time <= to
	}

	f := figure{title: title, width: pageWidth, keys: []key{glyphKey(update, "an update")}}
	f.notes = []key{{text: "Each line goes from the tick that made a value to an update that read it. A node's reads of itself are left out."}}
	for kind, style := range readKeys {
		if used[kind] {
			f.keys = append(f.keys, lineKey(style.line, style.text))
		}
	}
	if len(h.Epochs) > 1 {
		f.keys = append(f.keys, lineKey(epochLine, "a new epoch"), colorKey(faint, "absent"))
	}
	y := indexAxis("node", h.Nodes, 1, dynamic.MaxLoggedNodes).fromTop()
	height := 50 + vg.Length(h.Nodes)*max(14, min(50, 280/vg.Length(max(h.Nodes, 1))))
	f.rows = []row{{height, []*plot.Plot{panel(x, y, absences(h, x), epochLines(h), reads)}}}
	return f.save(path)
}

// kindsOfReads classifies the logged reads.
func kindsOfReads(h *dynamic.History) []int {
	kinds := make([]int, len(h.Log))
	updates := make([][]int, h.Nodes) // the times of each node's, so far
	for k, r := range h.Log {
		now, then := epochAt(h, r.Time), epochAt(h, r.Sent)
		next, _ := slices.BinarySearch(updates[r.Source], r.Written+1)
		switch replaced := next < len(updates[r.Source]) && updates[r.Source][next] < r.Time; {
		case then.Participants[r.Source] && !now.Participants[r.Source]:
			kinds[k] = departedRead
		case replaced && then.Epoch != now.Epoch:
			kinds[k] = oldEpochRead
		case replaced:
			kinds[k] = staleRead
		}
		updates[r.Reader] = append(updates[r.Reader], r.Time)
	}
	return kinds
}

func epochAt(h *dynamic.History, t int) model.Config {
	e := h.Epochs[sort.Search(len(h.Epochs), func(k int) bool { return h.Epochs[k].End >= t })]
	return model.Config{Epoch: e.Epoch, Participants: e.Participants}
}

// absences shades the nodes while they do not take part.
func absences(h *dynamic.History, x axis) layer {
	return func(c draw.Canvas, at func(x, y float64) vg.Point) {
		for _, e := range h.Epochs {
			left, right := max(float64(e.Start)-0.5, x.min), min(float64(e.End)+0.5, x.max)
			for i, in := range e.Participants {
				if !in && left < right {
					fill(c, faint, vg.Rectangle{Min: at(left, float64(i)+0.9), Max: at(right, float64(i)+0.1)})
				}
			}
		}
	}
}
